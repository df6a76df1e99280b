"""These functions read the pages of the manual."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = ["README.md", *sorted(f"docs/{path.name}" for path in (ROOT / "docs").glob("*.md"))]
_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def prose_of(page):
    """Return the page without its code blocks."""
    return _BLOCK.sub("", text_of(page))


def blocks_of(page, *languages):
    """Return the content of each code block that is in one of these languages."""
    return [code for language, code in _BLOCK.findall(text_of(page)) if language in languages]
