"""Small files of the kinds that public repositories hold, against what each must give."""

import csv
import json
from pathlib import Path

import pytest

# What the output must say, where the case's own words do not spell it.
PHRASES = {
    "matrix_uv.csv": "'9999' is taken for no link",
    "node_section.txt": "section of nodes",
    "delay_in_seconds.txt": "taken as milliseconds; to change that, set --delay-unit",
    "implausible_latency.gml": "far exceed",
    "mn_bare_delay.py": "microseconds",
    "mn_bw_loss.py": "'loss'",
    "four_columns.txt": "--columns source,target,weight,delay_ms",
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


def capacities(shown):
    return [link["capacity_mbit_per_s"] for link in shown["link_list"]]


def size(shown):
    return shown["nodes"], shown["links"]


# For each row of the tables' cases: what a refusal must say, or a function and its value.
TABLES = {
    "traffic tri.csv --demands volume_gb.csv": "GB is no rate",
    "traffic tri.csv --demands matrix_gbit.csv": (
        lambda t: t["demands"]["total_mbit_per_s"],
        13_000,
    ),
    "traffic tri.csv --demands demand_unit_column.csv": (
        lambda t: t["demands"]["total_mbit_per_s"],
        1800,
    ),
    "show capacity_unit_column.csv": (capacities, [10_000, 100, 1000]),
    "show capacity_10ge.csv": (capacities, [10_000, 1000, 1000]),
    "traffic square.csv --demands series.csv": "the column 'time'",
    "traffic ring:4 --demands flat_matrix.txt": "2 matrices of demands",
    "verify square.csv --groups srlg_list.csv": (lambda v: v["cut_off"], 12),
    "verify square.csv --groups srlg_node.csv": (lambda v: (v["cases"], v["cut_off"]), (6, 4)),
    "traffic spare_node.tsv --demands spare_node.tsv": (
        lambda t: t["intact"]["cut_off"],
        20,
    ),
    "verify pacific_0_360.csv --radius 100": (lambda v: v["cases"], 24),
    "show one_reverse_missing.csv": "c,d has no reverse",
    "show matrix_zero.csv": (size, (3, 3)),
    "show status_down.csv": (size, (3, 2)),
    "show letter_case.csv": (size, (3, 3)),
    "show space_and_tab.txt": "--columns",
    "show hosts.dot": (size, (3, 3)),
    "show zero_weights.graph": (lambda shown: shown["metric"], "delay"),
    "show turkish_1254.csv": (lambda shown: shown["link_list"][0]["link"][0], "İzmir"),
    "show czech_1250.csv": (lambda shown: shown["link_list"][0]["link"][0], "Přerov"),
    "show prefix_as_node.csv": (size, (4, 3)),
    "show three_by_three.txt": "--format edges",
    "show --custom script_import.py": "-m pip install",
}


def test_every_case_of_tables_holds(swaplab, shared, monkeypatch, tmp_path):
    monkeypatch.chdir(shared / "cases/tables")
    with Path("expected.csv").open() as file:
        assert [case["command"] for case in csv.DictReader(file)] == list(TABLES)
    for at, (command, right) in enumerate(TABLES.items()):
        more = {"show": ["--links"], "traffic": ["--out", tmp_path / str(at)], "verify": []}
        status, out, err = swaplab(*command.split(), *more[command.split()[0]], "--json")
        if isinstance(right, str):
            assert status == 2 and right in err, command
        else:
            assert right[0](json.loads(out)) == right[1], command
