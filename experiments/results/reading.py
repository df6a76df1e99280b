"""Find stored results and read them."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import NoReturn

from swaplab.topologies.errors import InputError

from ..drawing.network_map import draw_network
from ..report.charts import summary_charts
from ..report.headlines import headlines
from ..report.html import describe_run
from ..report.named_runs import runs_of
from .document import FORMAT, Json
from .folder import JOURNAL, RESULT
from .journal import recover


def read_results(places: Iterable[Path]) -> list[Json]:
    """A place is a result's folder, a folder of such folders, or a `result.json` itself."""
    paths = {path.resolve(): path for place in places for path in _find(place)}
    return list(map(_read, paths.values()))


def _find(place: Path) -> list[Path]:
    if place.is_file():
        return [place]
    if not place.is_dir():
        raise InputError(f"{place} does not exist; name a folder that `swaplab run` wrote")
    if own := _stored_in(place):
        return [own]
    # In the order in which they were written, which is that of a scenario's variants.
    inside = filter(None, map(_stored_in, place.glob("*/")))
    found = sorted(inside, key=lambda path: (path.stat().st_mtime, path))
    if not found:
        raise InputError(f"there is no result.json in {place} or in the folders directly inside it")
    return found


def _stored_in(folder: Path) -> Path | None:
    """Where there is a journal, the run has not finished and the journal is ahead."""
    return next((folder / name for name in (JOURNAL, RESULT) if (folder / name).exists()), None)


def _read(path: Path) -> Json:
    try:
        if path.name == JOURNAL:
            return recover(path)
        result = json.loads(path.read_bytes(), parse_constant=_refuse)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    if not isinstance(result, dict) or not {"format", "failures"} <= result.keys():
        raise InputError(f"{path} is not a result of `swaplab run`")
    if result["format"] != FORMAT:
        raise InputError(
            f"{path} has format {result['format']!r} and swaplab reads {FORMAT}; upgrade it"
        )
    try:
        _rehearse(result)
    except KeyError as error:
        raise InputError(f"{path} is damaged: {error} is missing") from None
    except (TypeError, ValueError, AttributeError, IndexError) as error:
        raise InputError(f"{path} is damaged: {error}") from None
    return result


def _refuse(constant: str) -> NoReturn:
    raise ValueError(f"{constant} is no number")


def _rehearse(result: Json) -> None:
    """Read all that a report will, here where the file's name is known."""
    (run,) = runs_of([result])
    describe_run(run)
    summary_charts([run])
    headlines(run)
    draw_network(result["topology"])
