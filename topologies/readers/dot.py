"""This module reads Graphviz's DOT language."""

import re
from pathlib import Path

from ..children.process import call
from ..draft import Draft, check_size
from ..errors import InputError
from ..units import Units
from .parsing.fields import quoted
from .parsing.limits import MAX_NESTING, check_bulk, line_at, too_deep
from .parsing.listing import AttributeGraph

MAX_BYTES = 64 * 2**20
_SECONDS, _SECONDS_PER_LINK = 5, 1e-4
_COMMENT = r"//.*+|^[ \t]*+#.*+|/\*(?s:.*?)(?:\*/|\Z)"
_GAP = rf"(?:{_COMMENT}|\s)*+"
_START = re.compile(
    rf'{_GAP}(?:strict\b{_GAP})?(?:di)?graph\b{_GAP}(?:"[^"]*+"|[^\s{{}}\[,;]++)?{_GAP}\{{',
    re.IGNORECASE | re.MULTILINE,
)
_HTML = r"<(?:[^<>]++|<[^<>]*+>)*+>"
_TOKEN = re.compile(
    rf'{_COMMENT}|"(?:[^"\\]++|\\(?s:.))*+"|{_HTML}|(?P<brace>[{{}}])'
    r"|(?P<split>\b[^\W\d]\w*+[-.]\d[\w.-]*+|(?<![\w.])\d++-\d[\w.-]*+)",
    re.MULTILINE,
)


def is_dot(path: Path, head: str) -> bool:
    """Return whether the file opens a `graph {` or `digraph {`, after any comments."""
    return bool(_START.match(head))


def read_dot(path: Path, text: str, units: Units) -> Draft:
    """Return the network of a graph. Its attributes mean what they do in GML and GraphML."""
    if len(text) > MAX_BYTES:
        raise InputError(f"{path} is too large; the limit for DOT is {MAX_BYTES // 2**20} MiB")
    links = text.count("--") + text.count("->")
    check_size(str(path), 0, links)
    check_bulk(str(path), max(sum(map(text.count, "={;\n")), len(text) // 8), links)
    _check_tokens(path, text)
    seconds = _SECONDS + _SECONDS_PER_LINK * links
    found, printed = call(
        f"{__package__}.graphviz", {"name": str(path), "text": text}, str(path), seconds
    )
    # Its warnings too are about names that it has taken apart.
    if found is None or printed.strip():
        raise _fault(path, printed)

    graph = AttributeGraph(path, units)
    are_numbered = all(node.isdigit() for node, _ in found["nodes"])
    for node, attributes in found["nodes"]:
        if attributes.get("label") == "\\N":
            del attributes["label"]
        if "pos" in attributes:
            attributes["pos"] = attributes["pos"].rstrip("!").split(",")
        graph.add_node(node, attributes, f"{path}, node {node[:40]!r}", labelled=are_numbered)
    hidden = 0
    for a, b, attributes in found["edges"]:
        if "invis" in attributes.get("style", ""):
            hidden += 1
        else:
            graph.add_link(a, b, attributes, f"{path}, link {a[:40]!r} to {b[:40]!r}")
    draft = graph.draft(directed=True if found["directed"] else None)
    if hidden:
        draft.notes.append(f"left out {hidden} invisible edge(s), which only shape the drawing")
    if found["clusters"]:
        draft.notes.append(f"left out the group box(es) {quoted(found['clusters'])}")
    return draft


def _check_tokens(path: Path, text: str) -> None:
    """Refuse what Graphviz passes over in silence: a name that it splits, and a second graph."""
    depth = 0
    for token in _TOKEN.finditer(text):
        if token["split"] and depth:
            raise InputError(
                f"{path}, line {line_at(text, token.start())}: Graphviz reads "
                f"{token['split'][:40]} as two names; put quotes around it"
            )
        if not token["brace"]:
            continue
        depth += 1 if token["brace"] == "{" else -1
        if depth > MAX_NESTING:
            raise too_deep(f"{path}, line {line_at(text, token.start())}")
        if not depth:
            rest = re.compile(rf"{_GAP};?{_GAP}", re.MULTILINE).match(text, token.end())
            if rest and rest.end() < len(text):
                line = line_at(text, rest.end())
                raise InputError(f"{path}, line {line}: more follows the graph; keep one graph")
            return
    raise InputError(f"{path}, line {line_at(text, len(text.rstrip()))}: the file is cut off")


def _fault(path: Path, printed: str) -> InputError:
    cause = printed.strip().partition("\n")[0]
    line = re.search(r" in line (\d+)(?: of \S+)?", cause)
    cause = re.sub(
        r"^(?:Error|Warning): (?:\S+: )?", "", cause.replace(line[0] if line else "", "")
    )
    place = f"{path}, line {line[1]}" if line else path
    return InputError(
        f"{place}: this is not valid DOT ({cause[:100] or 'Graphviz refuses it'}); "
        "names and values other than words and numbers need quotes"
    )
