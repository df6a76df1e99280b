"""Keep users' text from being run as a formula when a spreadsheet opens our CSV."""

import re

# Apostrophes that are already there count too, so that the guard can be taken off again.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def escape_formula(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text


def unescape_formula(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
