"""Every page, heading, source file and flag that the manual cites exists."""

import re
import shlex

import pytest
from typer.main import get_command

from swaplab.experiments.cli.main import app
from tests.support.manual import PAGES, ROOT, blocks_of, prose_of

COMMANDS = get_command(app).commands


def links_of(page):
    targets = re.findall(r"\]\(([^)\s]+)\)", prose_of(page))
    for target in targets:
        if "://" not in target:
            file, _, anchor = target.partition("#")
            yield (((ROOT / page).parent / file).resolve() if file else ROOT / page), anchor


def anchors_of(path):
    """Return the anchors that GitHub makes of the headings."""
    headings = re.findall(r"^#+ (.+)$", prose_of(path), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_to_a_file_and_a_heading(page):
    broken = [
        f"{path}#{anchor}"
        for path, anchor in links_of(page)
        if not path.exists() or (anchor and anchor not in anchors_of(path))
    ]
    assert not broken


def test_the_readme_lists_every_page():
    listed = {path for path, _ in links_of("README.md")}
    assert [page for page in PAGES[1:] if (ROOT / page).resolve() not in listed] == []


def test_cited_source_paths_exist():
    source = r"`((?:topologies|controller|experiments|tests|vagrant|docs|\.ci)/[\w./-]*)`"
    cited = {(page, path) for page in PAGES for path in re.findall(source, prose_of(page))}
    assert cited
    assert [(page, path) for page, path in sorted(cited) if not (ROOT / path).exists()] == []


def test_the_commands_shown_have_the_flags_shown():
    command_line = re.compile(r"^(?:\$ )?(?:sudo )?(?:\.venv/bin/)?swaplab (.+)", re.MULTILINE)
    blocks = [block for page in PAGES for block in blocks_of(page, "sh", "console")]
    lines = command_line.findall("".join(blocks).replace("\\\n", " "))
    assert lines
    for line in lines:
        name, *words = shlex.split(line, comments=True)
        flags = {flag for p in COMMANDS[name].params for flag in (*p.opts, *p.secondary_opts)}
        assert {word for word in words if word.startswith("--")} <= flags, line
