"""Small files of the kinds that public repositories hold, against what each must give."""

import csv
import json

import pytest

# What the output must say, where the case's own words do not spell it.
PHRASES = {
    "matrix_uv.csv": "'9999' is taken for no link",
    "node_section.txt": "section of nodes",
    "delay_in_seconds.txt": "taken as milliseconds; to change that, set --delay-unit",
    "implausible_latency.gml": "far exceed",
    "mn_bare_delay.py": "microseconds",
    "mn_bw_loss.py": "'loss'",
    "four_columns.txt": "source target weight delay_ms",
}
NAMED = ("Python 2", "GNS3", "netlab", "Kathará", "Pajek", "Inet")


def test_every_case_holds(swaplab, shared):
    folder = shared / "cases/files"
    with (folder / "expected.csv").open() as file:
        cases = list(csv.DictReader(file))
    assert len(cases) >= 32
    for case in cases:
        name, must = case["file"], case["must"]
        status, out, err = swaplab(
            "show", *case["flags"].split(), folder / name, "--links", "--json"
        )
        assert PHRASES.get(name, "") in err, name
        if status:
            assert "refuse" in must and all(word in err for word in NAMED if word in must), name
            continue
        shown = json.loads(out)
        assert (str(shown["nodes"]), str(shown["links"])) == (case["nodes"], case["links"]), name
        for column, key in ("weights", "weight"), ("delays_ms", "delay_ms"):
            if values := list(map(float, case[column].split())):
                found = sorted(link[key] for link in shown["link_list"])
                assert found == pytest.approx(values, rel=1e-3), name
        assert "asymmetric" not in err, name
        assert not (case["delays_ms"] and shown["estimated_delays"]), name
