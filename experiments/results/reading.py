"""Finding stored results, journals and verifications, and reading them."""

from collections.abc import Iterable
from pathlib import Path

from swaplab.topologies.errors import InputError

from ..analysis.results import FORMAT, Result
from .folder import JOURNAL, RESULT
from .journal import Journal
from .references import check_result
from .upgrade import upgrade
from .validation import parsed, reading, validated
from .verification import FORMAT as VERIFICATION_FORMAT
from .verification import VERIFICATION, Verification


def read_results(places: Iterable[Path]) -> list[Result]:
    """Return the validated results in these places, or raise an `InputError`.

    A place is a result's folder, a folder of such folders, or a `result.json` itself.
    """
    paths = {path.resolve(): path for place in places for path in _find(place)}
    return [upgrade(_read(path)) for path in paths.values()]


def read_verification(places: list[Path]) -> Verification | None:
    """Return what `verify` has stored in the one place given, or None if no place holds such."""
    paths = [place / VERIFICATION if place.is_dir() else place for place in places]
    path = next((path for path in paths if path.name == VERIFICATION and path.exists()), None)
    if path is None:
        return None
    if paths[1:]:
        raise InputError(
            f"{path} makes a report of its own; to compare schemes, list them in one `verify`"
        )
    with reading(path):
        return validated(Verification, parsed(path, path.read_bytes(), VERIFICATION_FORMAT))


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
    """Return the file to read. A journal comes first, since it is ahead of an unfinished result."""
    return next((folder / name for name in (JOURNAL, RESULT) if (folder / name).exists()), None)


def _read(path: Path) -> Result:
    if path.name == JOURNAL:
        if result := Journal(path).result():
            return result
        raise InputError(f"{path} holds no finished trial")
    with reading(path):
        document = parsed(path, path.read_bytes(), FORMAT)
        if not {"format", "failures"} <= document.keys():
            raise InputError(f"{path} is not a result of `swaplab run`")
        result = validated(Result, document)
        check_result(result)
    return result
