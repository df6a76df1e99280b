"""Graphviz's DOT language."""

import re

from ..children.process import call
from ..draft import Draft
from ..errors import InputError, quoted
from .parsing.graph import Graph
from .parsing.text import MAX_NESTING, File

SECONDS = 6
_COMMENT = r"//.*+|^[ \t]*+#.*+|/\*(?s:.*?)(?:\*/|\Z)"
_GAP = rf"(?:{_COMMENT}|\s)*+"
SIGNATURE = (
    rf'(?i){_GAP}(?:strict\b{_GAP})?(?:di)?graph\b{_GAP}(?:"[^"]*+"|[^\s{{}}\[,;]++)?{_GAP}\{{'
)
_HTML = r"<(?:[^<>]++|<[^<>]*+>)*+>"
_TOKEN = re.compile(
    rf'{_COMMENT}|"(?:[^"\\]++|\\(?s:.))*+"|{_HTML}|(?P<brace>[{{}}])'
    r"|(?P<split>\b[^\W\d]\w*+[-.]\d[\w.-]*+|(?<![\w.])\d++-\d[\w.-]*+)",
    re.MULTILINE,
)


def read_dot(file: File) -> Draft:
    """Return the network of a graph. Its attributes mean what they do in GML and GraphML."""
    _check_tokens(file)
    path, graph = str(file.path), Graph(file)
    found, printed = call(
        f"{__package__}.graphviz", {"name": path, "text": file.text}, path, SECONDS
    )
    # Its warnings too are about names that it has taken apart.
    if found is None or printed.strip():
        raise _fault(path, printed)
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


def _check_tokens(file: File) -> None:
    """Refuse what Graphviz passes over in silence: a name that it splits, and a second graph."""
    depth, text = 0, file.text
    for token in _TOKEN.finditer(text):
        if token["split"] and depth:
            raise InputError(
                f"{file.place_at(token.start())}: Graphviz reads "
                f"{token['split'][:40]} as two names; put quotes around it"
            )
        if not token["brace"]:
            continue
        depth += 1 if token["brace"] == "{" else -1
        if depth > MAX_NESTING:
            raise file.too_deep()
        if not depth:
            rest = re.compile(rf"{_GAP};?{_GAP}", re.MULTILINE).match(text, token.end())
            if rest and rest.end() < len(text):
                raise InputError(
                    f"{file.place_at(rest.end())}: more follows the graph; keep one graph"
                )
            return
    raise InputError(f"{file.place_at(len(text.rstrip()))}: the file is cut off")


def _fault(path: str, printed: str) -> InputError:
    cause = re.sub(r"^(?:Error|Warning): (?:\S+: )?", "", printed.strip().partition("\n")[0])
    line = re.search(r" in line (\d+)(?: of \S+)?", cause)
    place, cause = (
        (f"{path}, line {line[1]}", cause.replace(line[0], "")) if line else (path, cause)
    )
    return InputError(
        f"{place}: this is not valid DOT ({cause[:100] or 'Graphviz refuses it'}); "
        "names and values other than words and numbers need quotes"
    )
