"""This module keeps users' text from being run as a formula when a spreadsheet opens our CSV."""

import re
from functools import lru_cache

# Apostrophes that are already there count too, so that the escape can be undone.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


@lru_cache(2**12)  # a table has the same few names in many rows
def escape_formula(text: str) -> str:
    """Return the text with an apostrophe before it, if it could pass for a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unescape_formula(cell: str) -> str:
    """Return a cell without the apostrophe that `escape_formula` gave it."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
