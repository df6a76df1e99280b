"""This module resolves a TOPOLOGY argument to a file, a generator or a catalogue network."""

import os
from contextlib import suppress
from pathlib import Path

from . import catalogue
from .draft import Draft
from .errors import InputError, option, require_choice, suggestion
from .gc_pause import no_collection
from .generators import GENERATORS
from .model import Topology
from .units import Units


def load(
    source: str | os.PathLike[str] | None = None,
    *,
    metric: str | None = None,
    seed: int = 0,
    custom: str | os.PathLike[str] | None = None,
    topo: str | None = None,
    delay_unit: str | None = None,
    length_unit: str | None = None,
    format: str | None = None,
    columns: str | None = None,
    encoding: str | None = None,
) -> Topology:
    """Return the `Topology` of a file, a catalogue network, a generator or a Mininet `Topo`.

    `source` is the path of a file in any format that is read, a name in the catalogue such as
        `abilene`, or a generator such as `ring:8`. A file of that name goes first.
    `metric` is what routing minimises: `weight`, `delay` or `hops`. The default is the first that
        the source gives.
    `seed` drives the random generators.
    `custom` and `topo` take the place of `source`, and mean what they mean to `mn`. The `custom`
        file is Python code, and is run.
    `delay_unit` is `s`, `ms` or `us`, and `length_unit` is `km` or `m`. They apply to the numbers
        that carry no unit. The default is the custom of the format, or else `ms` and `km`.
    `format` says what a file is, such as `edges` or `matrix`, where the file itself does not.
    `columns` names the columns of a table, as in `source,target,-,delay_ms`.
    `encoding` takes the place of the one that is detected.

    What was assumed or left out is in the result's `notes`. Bad input raises `InputError`.
    """
    units, is_mininet = Units(delay_unit, length_unit), (custom, topo) != (None, None)
    if source is None and not is_mininet:
        raise InputError("missing TOPOLOGY; name a file, a catalogue network or a generator")
    if source is not None and is_mininet:
        raise InputError(f"both {os.fspath(source)!r} and a Mininet Topo are named; give one")
    if format is not None:
        from .readers.formats import FORMATS

        require_choice("format", format, FORMATS)
    # os.path answers False where pathlib raises, as on a name too long for a file.
    is_file = source is not None and os.path.exists(source) and not os.path.isdir(source)  # noqa: PTH110, PTH112
    of_files = {"format": format, "columns": columns, "encoding": None if custom else encoding}
    with suppress(MemoryError), no_collection():
        # The readers are imported here, since the catalogue and the generators do without them.
        if source is None:
            from .readers.mininet_topo import read_topo

            draft = read_topo(None if custom is None else os.fspath(custom), topo, units, encoding)
        elif is_file:
            from .readers.formats import read_topology

            draft = read_topology(Path(source), units, format, columns, encoding)
        else:
            draft = _draft(os.fspath(source), seed)
        for name in (name for name, value in of_files.items() if value and not is_file):
            draft.notes.append(f"{option(name)} changes nothing, since it is for files")
        draft.notes += units.notes(draft.share_of_fibre)
        return draft.finish(metric)
    # Only here are the reader's objects free, so that there is memory for the message.
    raise InputError(f"{source or custom or topo} is too large for the memory that is free")


def _draft(source: str, seed: int) -> Draft:
    kind, colon, _ = source.casefold().partition(":")
    if colon and kind in GENERATORS:
        return GENERATORS[kind](source, seed)
    spellings = catalogue.spellings()
    if source.casefold() in spellings:
        return catalogue.read(spellings[source.casefold()])

    if os.path.isdir(source):  # noqa: PTH112
        raise InputError(f"{source!r} is a folder; name a file in it")
    if colon and not Path(source).drive:
        advice = suggestion(kind, GENERATORS, f"choose from {', '.join(GENERATORS)}")
        raise InputError(f"no file {source!r} and no generator {kind!r}; {advice}")
    advice = "check the path, or list the catalogue with `swaplab show`"
    if not Path(source).suffix:
        advice = suggestion(source, spellings, advice)
    raise InputError(f"no file or catalogue network {source!r}; {advice}")
