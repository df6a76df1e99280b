"""This hook lets Ryu's own `ryu-manager` start, by loading `app/framework.py` just before it.

`install_ryu.py` copies it into the environment, where every Python program runs it at start-up. So
it imports nothing until the manager is asked for.
"""

import sys


class BeforeTheManager:
    """This finder finds no module. It only sees which one is about to be imported."""

    def find_spec(self, name: str, _path: object, _target: object = None, /) -> None:
        """Load `framework.py` if the module is Ryu's manager, and leave the finding to others."""
        if name == "ryu.cmd.manager":
            __import__("swaplab.controller.app.framework")


def install() -> None:
    """Put the hook ahead of Python's own module finders."""
    sys.meta_path.insert(0, BeforeTheManager())
