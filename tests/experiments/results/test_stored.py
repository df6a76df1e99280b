"""Files that the first release of each format wrote. They must never be edited."""

import json
import shutil
from pathlib import Path

import pytest

from swaplab.experiments.results.reading import read_results

STORED = Path(__file__).with_name("stored") / "format-1"
RUN = "run", "ring:3", "--fail", "all-links", "--interval", 10, "--streams", 1


def stored_trial():
    return json.loads((STORED / "trials.jsonl").read_text().splitlines()[1])


def test_a_result_opens_whole(swaplab, tmp_path):
    stored = json.loads(Path(shutil.copy(STORED / "result.json", tmp_path)).read_text())
    assert read_results([tmp_path]) == [stored]
    assert swaplab("report", tmp_path)[0] == 0 and (tmp_path / "report.html").exists()


def test_the_journal_of_a_killed_run_opens_whole(tmp_path):
    shutil.copy(STORED / "trials.jsonl", tmp_path)
    (result,) = read_results([tmp_path])
    assert result["failures"] == [stored_trial()] and not result["complete"]


@pytest.mark.emulation
def test_a_killed_run_is_resumed(swaplab, tmp_path):
    shutil.copy(STORED / "trials.jsonl", tmp_path)
    result = swaplab.json(*RUN, "--datapath", "user", "--out", tmp_path, "--resume")
    assert result["complete"] and result["summary"]["passed"]
    assert result["failures"][0] == stored_trial() and len(result["failures"]) == 3
