import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from swaplab.controller import make_plan
from swaplab.controller.algorithms import compiled
from swaplab.topologies import catalogue, load
from tests.support.graphs import TREES

from .tools import heading, ms, row, seconds

_SWAPLAB = Path(sys.executable).with_name("swaplab")
_SMALL = 50


def main():
    heading("Whole commands", "Command", "ms")
    for words in ("plan abilene", "plan abilene --tree spanner", "plan gabriel/500/0 --summary"):
        job = partial(subprocess.run, [_SWAPLAB, *words.split()], check=True, capture_output=True)
        row(f"`swaplab {words}`", ms(*seconds(job)))


def _small_networks():
    sizes = range(3, _SMALL + 1)
    names = [f"{kind}:{size}" for kind in ("ring", "waxman") for size in sizes]
    names += [f"grid:{r}x{c}" for r in range(1, 8) for c in range(max(r, 2), _SMALL // r + 1)]
    names += ["fattree:2", "fattree:4", "fattree:6", *catalogue.names()]
    return {name: t for name in names if len((t := load(name)).nodes) <= _SMALL}


def _once(job):
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def _with_empty_cache(words, times=1):
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"XDG_CACHE_HOME": folder}
        command = [_SWAPLAB, "plan", *words, "--summary"]
        job = partial(subprocess.run, command, check=True, capture_output=True, env=environment)
        return [_once(job) for _ in range(times)]


def first_use():
    """The interpreter ranks all small networks, and the slowest ten then get a whole command."""
    small = _small_networks()
    heading(f"The slowest of {len(small)} networks, with an empty cache", "Tree", "Network", "ms")
    compiled.commit_to(False)
    for tree in TREES:
        ranked = sorted(small, key=lambda name: _once(partial(make_plan, small[name], tree=tree)))
        time_s, name = max((*_with_empty_cache([n, "--tree", tree]), n) for n in ranked[-10:])
        row(f"`{tree}`", f"`{name}`", ms(time_s))
    compiled.commit_to(True)
    heading("The same command again and again, from an empty cache", "Arguments", "Seconds")
    for words in ("gabriel/500/0", "gabriel/500/0 --tree spanner"):
        row(f"`{words}`", ", ".join(f"{one:.1f}" for one in _with_empty_cache(words.split(), 6)))
