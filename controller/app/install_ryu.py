"""Adding Ryu to the environment of the Python that runs this. Arguments go to pip."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

_HOOK = "swaplab_ryu_hook"


def main(options: list[str]) -> None:
    """Install Ryu, and the hook that lets its `ryu-manager` start."""
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--quiet",
        "--disable-pip-version-check",
        *options,
    ]
    # Ryu builds only with an old setuptools, which is kept out of the environment.
    with tempfile.TemporaryDirectory() as tools:
        old = "--no-deps", "--target", tools, "setuptools==67.6.1", "wheel==0.48.0"
        for arguments in old, ("--no-build-isolation", "ryu==4.34"):
            if status := subprocess.call(
                [*pip, *arguments], env=os.environ | {"PYTHONPATH": tools}
            ):
                sys.exit(status)
    site = Path(sysconfig.get_path("purelib"))
    shutil.copyfile(Path(__file__).with_name("ryu_hook.py"), site / f"{_HOOK}.py")
    (site / f"{_HOOK}.pth").write_text(f"import {_HOOK}; {_HOOK}.install()\n")


if __name__ == "__main__":
    main(sys.argv[1:])
