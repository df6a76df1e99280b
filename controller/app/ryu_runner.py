"""Running a user's applications as `ryu-manager --observe-links` does: `python -m` this, and them.

One that is written for os-ken gets Ryu under that name, since os-ken has lost `app.wsgi`.
"""

import gc
import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any


class _RyuAsOsKen:
    """This finds and loads each module of os-ken, which is the one of Ryu with the same name."""

    def find_spec(self, name: str, _path: object, _target: object = None, /) -> ModuleSpec | None:
        if name.partition(".")[0] != "os_ken":
            return None
        import_module(name.replace("os_ken", "ryu", 1))
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, _spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = sys.modules[module.__name__.replace("os_ken", "ryu", 1)]


def main(applications: list[str]) -> None:
    """Run these files or modules until the process is ended."""
    import_module("ryu")
    from .framework import AppManager  # which now takes Ryu, and lets its manager start

    sys.meta_path.insert(0, _RyuAsOsKen())
    for module, kind in ("ryu.base.app_manager", "App"), ("ryu.exception", "Exception"):
        names = vars(import_module(module))
        names[f"OSKen{kind}"] = names[f"Ryu{kind}"]
    applications = [
        name.replace("os_ken.", "ryu.", name.startswith("os_ken.")) for name in applications
    ]
    for file in (Path(name) for name in applications if name.endswith(".py")):
        compile(file.read_bytes(), file, "exec")  # Ryu would hide a syntax error behind another
        sys.path.append(str(file.absolute().parent))
    sys.path.append(str(Path.cwd()))

    def load_or_exit(manager: Any, name: str, load: Any = AppManager.load_app) -> Any:
        if (found := load(manager, name)) is None and name in applications:
            sys.exit(
                f'{name} has no Ryu application; to run it as a program, write "python3 {name}"'
            )
        return found

    AppManager.load_app = load_or_exit
    manager = import_module("ryu.cmd.manager")
    gc.freeze()  # or collecting would take longer for all that swaplab has imported
    manager.main(["--observe-links", *applications])


if __name__ == "__main__":
    main(sys.argv[1:])
