"""Resolve a TOPOLOGY argument."""

import os
from pathlib import Path

from . import catalogue
from .draft import Draft
from .errors import InputError, suggestion
from .generators import GENERATORS
from .model import Topology
from .readers.csv_links import read_csv_links


def load(source: str | os.PathLike[str], *, metric: str | None = None, seed: int = 0) -> Topology:
    """Load a CSV file, a catalogue network (`abilene`) or a generated one (`ring:8`).

    `metric` is `weight`, `delay` or `hops`; the default is the first that the source gives.
    `seed` drives the random generators.
    """
    return _draft(os.fspath(source), seed).finish(metric)


def _draft(source: str, seed: int) -> Draft:
    # os.path answers False where pathlib raises, as on a name too long for a file.
    is_folder = os.path.isdir(source)  # noqa: PTH112
    if os.path.exists(source) and not is_folder:  # noqa: PTH110
        return read_csv_links(Path(source))
    kind, colon, _ = source.casefold().partition(":")
    if colon and kind in GENERATORS:
        return GENERATORS[kind](source, seed)
    spellings = catalogue.spellings()
    if source.casefold() in spellings:
        return catalogue.read(spellings[source.casefold()])

    if is_folder:
        raise InputError(f"{source!r} is a folder; name a CSV file")
    if colon:
        advice = suggestion(kind, GENERATORS, f"choose from {', '.join(GENERATORS)}")
        raise InputError(f"no file {source!r} and no generator {kind!r}; {advice}")
    advice = "check the path, or list the catalogue with `swaplab show`"
    if not Path(source).suffix:
        advice = suggestion(source, spellings, advice)
    raise InputError(f"no file or catalogue network {source!r}; {advice}")
