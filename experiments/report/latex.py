"""Tables as LaTeX, in which any text stays text."""

import re

from ..results.own_files import MARK
from .overview import GroupedTable

_ESCAPES = str.maketrans(
    {
        **{letter: f"\\{letter}" for letter in "&%$#_{}"},
        **{letter: f"{{{letter}}}" for letter in "[*"},  # or the \\ before would take it as its own
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "\N{EN DASH}": "--",
    }
)
_LIGATURE = re.compile(r"(?<=-)(?=-)|(?<=[!?`])(?=`)|(?<=')(?=')|(?<=,)(?=,)")


def latex_table(table: GroupedTable) -> bytes:
    """Return a `tabular` that needs `booktabs` and no other package."""
    groups, titles, rows = table
    head = [
        rf"\multicolumn{{{span}}}{{c}}{{{_text(group)}}}" if span > 1 else _text(group)
        for group, span in groups
    ]
    lines = [
        rf"\begin{{tabular}}{{l{'r' * (len(titles) - 1)}}}",
        r"\toprule",
        *([_line(head)] if head else []),
        _line(list(map(_text, titles))),
        r"\midrule",
        *(_line(list(map(_text, row))) for row in rows),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    if letters := sorted({letter for line in lines for letter in line if not letter.isascii()}):
        lines = [r"\begingroup", *_for_pdflatex(letters), *lines[:-1], lines[-1] + r"\endgroup"]
    first = rf"% {MARK}; the next export replaces this file. Needs \usepackage{{booktabs}}."
    return "\n".join([first, *lines, ""]).encode()


def _line(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _text(cell: str) -> str:
    words = "".join(letter if letter.isprintable() else " " for letter in cell).split()
    return "{}".join(part.translate(_ESCAPES) for part in _LIGATURE.split(" ".join(words)))


def _for_pdflatex(letters: list[str]) -> list[str]:
    """Return what keeps pdfLaTeX from stopping at a letter that the document has not set up."""
    stand_ins = (
        rf"\expandafter\providecommand\csname u8:\detokenize{{{letter}}}\endcsname"
        f"{{[U+{ord(letter):04X}]}}%"
        for letter in letters
    )
    return [
        r"\ifdefined\Umathchar\else % pdfLaTeX shows a letter that it lacks by its number",
        r"\fontencoding{T1}\selectfont",
        *stand_ins,
        r"\fi",
    ]
