"""The pages that lead a newcomer in show what the commands really print."""

import re
import shlex
import statistics

import pytest

from swaplab.controller import make_plan
from swaplab.controller.planning.failures import choose_failures
from swaplab.topologies import load
from tests.support.manual import blocks_of, prose_of
from tests.support.schemes import observer_of

CONCEPTS, TUTORIAL = "docs/concepts.md", "docs/tutorial.md"
OFFLINE = [
    pytest.param(*block.removeprefix("$ swaplab ").split("\n", 1), id=block.split("\n")[0])
    for page in (CONCEPTS, TUTORIAL, "docs/failures.md", "docs/traffic.md")
    for block in blocks_of(page, "console")
    if not block.startswith("$ sudo")
]
# The pairs, and the predictions in brackets, of a link's row in the closing table of a run.
ROW = r"^ link (.+) - (.+?) +([1-9]\d*)/\3 .* \(([\d.]+)\) .* \(([\d.]+)\) .* \([\d.]+\) +\d+/\3$"


@pytest.fixture(autouse=True)
def the_files_that_the_reader_saves(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for page in (CONCEPTS, TUTORIAL):
        (name,) = re.findall(r"as\s+`(\w+\.csv)`:", prose_of(page))
        (content,) = blocks_of(page, "csv")
        (tmp_path / name).write_text(content)


def predict(source, root, link):
    """Return the topology, the pairs that the link's failure touches, and their swapped paths."""
    topology = load(source)
    observer = observer_of("swap", make_plan(topology, root=root))
    (failure,) = choose_failures(topology, "all", None, [link], ())
    touched = observer.touched(failure)
    return topology, touched, observer.expected(failure, "swapped")


@pytest.mark.parametrize(("arguments", "shown"), OFFLINE)
def test_an_offline_command_prints_what_the_page_shows(swaplab, arguments, shown):
    status, out, _ = swaplab(*shlex.split(arguments))
    assert (status, out.rstrip()) == (0, shown.rstrip())


@pytest.mark.parametrize(
    ("page", "source", "root"),
    [("README.md", "abilene", None), (CONCEPTS, "six.csv", "A"), (TUTORIAL, "alps.csv", None)],
)
def test_the_predictions_in_the_output_of_a_run_still_hold(page, source, root):
    rows = re.findall(ROW, "".join(blocks_of(page, "console")), re.MULTILINE)
    assert rows
    for a, b, *shown in rows:
        topology, touched, _ = predict(source, root, (a, b))
        repairs = [pair.repair for pair in touched]
        stretch = max(topology.weight_of(repair.path) / repair.shortest for repair in repairs)
        delay_ms = statistics.median(topology.delay_of(repair.path) for repair in repairs)
        assert int(shown[0]) == len(repairs)
        assert float(shown[1]) == pytest.approx(stretch, abs=0.0051)
        assert float(shown[2]) == pytest.approx(delay_ms, abs=0.051)


def test_the_table_of_stretch_has_the_predicted_paths():
    topology, touched, swapped = predict("six.csv", "A", ("A", "B"))
    phases = {"before": touched[-1].intact, "repair": touched[-1].repair, "swapped": swapped[-1]}
    for phase, expected in phases.items():
        nodes = [expected.pair.source, *(hop.head for hop in expected.path)]
        path = ", ".join(topology.nodes[node] for node in nodes)
        weight, shortest = topology.weight_of(expected.path), expected.shortest
        row = f"| `{phase}` | {path} | {weight:g} | {shortest:g} | {weight / shortest:.2f} |"
        assert row in prose_of(CONCEPTS)
