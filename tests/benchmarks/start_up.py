import subprocess
import sys
from functools import partial
from pathlib import Path

from .tools import heading, ms, row, seconds


def main():
    heading("Whole commands", "Command", "ms")
    swaplab = Path(sys.executable).with_name("swaplab")
    for words in ("plan abilene", "plan abilene --tree spanner", "plan gabriel/500/0 --summary"):
        job = partial(subprocess.run, [swaplab, *words.split()], check=True, capture_output=True)
        row(f"`swaplab {words}`", ms(*seconds(job)))
