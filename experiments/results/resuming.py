"""Going on with an earlier run, which must be the same experiment under the same version."""

import json
from pathlib import Path

from swaplab.topologies.errors import InputError, option

from ..analysis.results import Header, Result
from .files import as_json
from .folder import JOURNAL, RESULT
from .journal import Journal
from .log import require_this_version
from .reading import read_results


def take_up(folder: Path, header: Header | None = None) -> tuple[Journal, Result | None]:
    """Return the journal to go on with, and the earlier run's result if that is complete.

    Raise an `InputError` if another version began that run, or if it does not fit the header.
    """
    journal, finished = Journal(folder / JOURNAL), None
    if not journal.first and (folder / RESULT).exists():
        (finished,) = read_results([folder / RESULT])
    if earlier := finished or journal.first:
        require_this_version(folder, earlier["versions"].get("swaplab"))
        if header and (obstacle := _difference(json.loads(as_json(header)), earlier)):
            raise InputError(f"cannot resume {folder}: {obstacle}")
    if finished and not finished["complete"]:
        raise InputError(f"cannot resume {folder}: its {JOURNAL} is gone")
    return journal, finished


def _difference(ours: Header, earlier: Header) -> str | None:
    agreement = {
        "topology": ours["topology"] == earlier["topology"],
        **{name: earlier["settings"].get(name) == own for name, own in ours["settings"].items()},
        "demands or capacities": ours.get("demands") == earlier.get("demands"),
        "the controller's source": ours.get("controller") == earlier.get("controller"),
        "trees": ours["trees"] == earlier["trees"],
        "choice of failures": ours["planned"] == earlier["planned"],
    }
    if differing := [what for what, agrees in agreement.items() if not agrees]:
        return (
            f"its run differs from this one in {differing[0]}; "
            f"repeat the first command with {option('resume')}"
        )
    now, then = ours.get("scheme"), earlier.get("scheme")
    if now and then and now["source_sha256"] != then["source_sha256"]:
        return (
            f"the source of the scheme {now['name']} has changed since its run began; undo the "
            "change, or start a new run"
        )
    if (now and now["answers_sha256"]) != (then and then["answers_sha256"]):
        return (
            "its scheme gives other answers than when its run began, as one does that iterates "
            "over a set or draws unseeded random numbers; start a new run"
        )
    return None
