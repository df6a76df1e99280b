"""Installs Windows' own Python from conda-forge, and swaplab in it, for Wine to run."""

import asyncio
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import rattler

CHECKOUT = Path(__file__).parents[2]
WINDOWS = CHECKOUT / "build/windows"
# With an older one, Dask waits for the coarse ticks of Windows' clock, which Wine's does not have.
PYTHON = "3.13"
# Libraries in Rust ask for this function, which Wine 8 lacks. An older one does the same.
RANDOM_BYTES = "LIBRARY bcryptprimitives.dll\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n"


async def install_python(folder):
    windows = rattler.Platform("win-64")
    packages = await rattler.solve(
        ["conda-forge"], [f"python {PYTHON}.*"], platforms=[windows, "noarch"]
    )
    await rattler.install(packages, folder, platform=windows, show_progress=False)


def pip(*words):
    subprocess.run([sys.executable, "-m", "pip", "--quiet", *words], check=True)


def install_swaplab(folder, scratch, *options):
    source, pins = scratch / "source", ("-c", CHECKOUT / "constraints.txt")
    for name in "topologies", "controller", "experiments":
        shutil.copytree(CHECKOUT / name, source / name)
    for name in "pyproject.toml", "README.md", "LICENSE":
        shutil.copy(CHECKOUT / name, source)
    # For another system pip takes only wheels, and ovs comes as source.
    pip("wheel", "--no-deps", "-w", scratch, *pins, source, "ovs")
    (wheel,) = scratch.glob("swaplab-*.whl")
    windows = "--platform=win_amd64", f"--python-version={PYTHON}", "--only-binary=:all:"
    target = "--upgrade", "--no-compile", "--target", folder / "Lib/site-packages"
    pip("install", *windows, *target, *pins, *options, "-f", scratch, f"{wheel}[sweep]")


def main(folder, scratch):
    pinned = folder / "pinned.txt"
    inputs = CHECKOUT / "constraints.txt", CHECKOUT / "pyproject.toml", Path(__file__)
    pins = "".join(path.read_text() for path in inputs)
    if pinned.exists() and pinned.read_text() == pins:
        install_swaplab(folder, scratch, "--no-deps")
        return
    shutil.rmtree(folder, ignore_errors=True)
    asyncio.run(install_python(folder))
    (folder / "DLLs/_wmi.pyd").unlink()  # it crashes Wine 8, and `platform` does without
    (scratch / "random.def").write_text(RANDOM_BYTES)
    link = "x86_64-w64-mingw32-ld", "--shared", "-e", "0", scratch / "random.def"
    subprocess.run([*link, "-o", folder / "bcryptprimitives.dll"], check=True)
    install_swaplab(folder, scratch)
    pinned.write_text(pins)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(WINDOWS, Path(temporary))
