"""This module reads CAIDA's AS relationships (Luckie et al. 2013), in serial 1 and serial 2."""

import re
from pathlib import Path

from ..directions import merge_if_mirrored
from ..draft import Draft, DraftLink, check_size
from ..units import Units
from .parsing.lines import Lines, check_rows, first_line

_LINK = re.compile(r"(\d{1,10})[|\s]++(\d{1,10})[|\s]++(?:-1|[012])(?:\|[a-z][\w,]*+)?", re.ASCII)
_NAMED = re.compile(r"as-?rel|caida|provider|relationship", re.IGNORECASE)


def is_as_relationships(path: Path, head: str) -> bool:
    """Return whether the rows are like `1|2|-1`, and the last column cannot be weights."""
    if not _LINK.fullmatch(line := first_line(head)):
        return False
    is_named = _NAMED.search(path.name + head[: head.index(line)])
    codes = set(re.findall(r"^\d+[| \t]+\d+[| \t]+(\S+?)(?:\|.*)?[ \t]*\n", head, re.MULTILINE))
    if "|" in line and (codes == {"-1"} or codes == {"-1", "0"} or (is_named and codes <= {"0"})):
        return True
    return bool(is_named) and "-1" in codes and codes <= {"-1", "0", "1", "2"}


def read_as_relationships(path: Path, text: str, units: Units) -> Draft:
    """Return the network in which each AS is a node, and each relationship a link."""
    lines, draft = Lines(path, text), Draft(str(path), [])
    check_rows(path, text)
    names: dict[str, str] = {}
    for line in lines:
        if not (link := _LINK.fullmatch(line)):
            raise lines.unexpected(line, "a relationship like `64501|64502|-1`")
        a, b = (names.setdefault(end, end) for end in link.groups())
        draft.links.append(DraftLink(a, b, place=lines.place))
        check_size(draft.name, len(names), 0)
    draft.notes.append(
        "these are AS relationships; each is a link, and who is whose provider is ignored, "
        "so paths do not follow BGP's policies"
    )
    merge_if_mirrored(draft)
    return draft
