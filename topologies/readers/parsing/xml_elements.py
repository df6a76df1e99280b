"""This module reads XML by element, with line numbers. It expands no entity and fetches nothing."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from ...draft import check_size
from ...errors import InputError
from .limits import MAX_NESTING, check_bulk, too_deep

_FIRST_CHUNK, _LARGEST_CHUNK = 2**16, 2**24
_RECORDS = ("node", "edge", "link", "demand")
_PROLOGUE = r"(?:\s++|<!--.*?-->|<(?!!--)[?!][^<>]*+>?|\]>)*+"
_ROOT = re.compile(rf"{_PROLOGUE}<(?:[\w.-]++:)?([\w.-]++)", re.DOTALL)


@dataclass(slots=True)
class Element:
    """This is an XML element, with the line on which it opens."""

    tag: str
    """The tag is without any namespace prefix."""
    attributes: dict[str, str]
    line: int
    parent: "Element | None"
    children: list["Element"] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        """This is the text directly within the element, stripped of white space at its ends."""
        return "".join(self.pieces).strip()

    def find(self, tag: str) -> "Element | None":
        """Return the first descendant with this tag, or None."""
        for child in self.children:
            if found := child if child.tag == tag else child.find(tag):
                return found
        return None

    def text_of(self, tag: str) -> str | None:
        """Return the text of the first descendant with this tag, or None."""
        found = self.find(tag)
        return found.text if found else None


def root_tag(head: str) -> str | None:
    """Return the tag of the root element if the text starts like XML, or else None."""
    match = _ROOT.match(head)
    return match[1] if match else None


def elements(path: Path, text: str, tags: Collection[str]) -> Iterator[Element]:
    """Yield the elements with one of `tags` as they close. Parents drop them, to save memory."""
    _check_counts(str(path), text)
    parser = expat.ParserCreate()
    parser.buffer_text = True
    stack = [Element("", {}, 0, None)]
    closed: list[Element] = []
    body = text.lstrip()  # XML allows nothing before its declaration, but editors leave blanks
    skipped = text.count("\n", 0, len(text) - len(body))

    opened = records = allowed = 0

    def here() -> str:
        return f"{path}, line {parser.CurrentLineNumber + skipped}"

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal opened, allowed
        if (opened := opened + 1) > allowed:
            allowed = check_bulk(here(), opened, records)
        if len(stack) > MAX_NESTING:
            raise too_deep(here())
        line = parser.CurrentLineNumber + skipped
        stack.append(Element(tag.rpartition(":")[2], attributes, line, stack[-1]))

    def end(tag: str) -> None:
        nonlocal records
        element = stack.pop()
        if element.tag in tags:
            records += element.tag in _RECORDS
            closed.append(element)
        else:
            element.parent = None  # no cycle, so that it is freed at once
            stack[-1].children.append(element)

    def refuse(*_: object) -> None:
        raise InputError(f"{here()}: XML entities and DTDs are not read; remove the DOCTYPE")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda piece: stack[-1].pieces.append(piece)
    parser.EntityDeclHandler = parser.AttlistDeclHandler = parser.SkippedEntityHandler = refuse
    at, size, is_last = 0, _FIRST_CHUNK, False
    while not is_last:
        chunk, is_last = body[at : at + size], at >= len(body)
        try:
            parser.Parse(chunk, is_last)
        except expat.ExpatError as error:
            cause = "the file is cut off" if is_last else "this is not well-formed XML"
            raise InputError(
                f"{path}, line {error.lineno + skipped}: {cause} ({expat.ErrorString(error.code)})"
            ) from None
        # Expat starts an unfinished token again with each chunk, so these have to grow.
        at, size = at + size, _FIRST_CHUNK if closed else min(2 * size, _LARGEST_CHUNK)
        yield from closed
        closed.clear()


def _check_counts(name: str, text: str) -> None:
    """Refuse at a glance what would take long to count while reading."""
    counts = [sum(text.count(f"<{tag}{end}") for end in " >/\n\t") for tag in _RECORDS]
    check_size(name, counts[0], max(counts[1:]))
    prefixed = sum(text.count(f":{tag} ") for tag in _RECORDS)
    values = text.count("<") - text.count("</") + text.count('="') + text.count("='")
    check_bulk(name, values, sum(counts) + prefixed)
