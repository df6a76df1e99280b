"""What `report --figures` exports: data beside each plot, LaTeX that compiles, and one export."""

import csv
import shutil
import subprocess

from swaplab.experiments.analysis.summary import summarise
from swaplab.experiments.report.latex import latex_table
from swaplab.experiments.report.overview import GroupedTable
from tests.released.surface import STORED
from tests.support import made_up
from tests.support.made_up import store
from tests.support.missing import skip_unless_in_ci

AWKWARD = "[*] 5% & $x_1^2$ #~{\\bye} <a|b> --\x01\nElbląg Köln 東京 תל אביב α→"  # noqa: RUF001
DOCUMENT = r"\documentclass{article}\usepackage{booktabs}\begin{document}%s\end{document}"


def rows(path):
    return list(csv.reader(path.read_text().splitlines()))


def export(swaplab, folder, *results):
    return swaplab("report", *results, "--out", folder.parent / "page.html", "--figures", folder)


def compile_tables(folder, tables):
    if not shutil.which("pdflatex"):
        skip_unless_in_ci("no pdflatex; run `make latex`")
    body = "".join(rf"\input{{{path.relative_to(folder)}}}\par" + "\n" for path in tables)
    (folder / "paper.tex").write_text(DOCUMENT % body)
    command = "pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-draftmode", "paper.tex"
    done = subprocess.run(command, cwd=folder, capture_output=True, errors="replace", timeout=120)
    assert done.returncode == 0, done.stdout[-1500:]


def test_every_exported_table_compiles_and_every_plot_has_its_data(swaplab, tmp_path):
    awkward = store(tmp_path / "awkward", made_up.result(label=AWKWARD))
    runs = awkward, STORED / "traffic" / "load", STORED / "timeline"
    assert export(swaplab, tmp_path / "runs", *runs)[0] == 0
    assert export(swaplab, tmp_path / "verified", STORED / "verification")[0] == 0
    tables = sorted(tmp_path.glob("*/*.tex"))
    assert [path.stem for path in tables] == ["summary", "timelines", "traffic", "summary"]
    compile_tables(tmp_path, tables)
    for plot in tmp_path.glob("*/*.pdf"):
        if not plot.name.startswith("network"):
            header, first, *_ = rows(plot.with_suffix(".csv"))
            assert len(header) == len(first) and not {"x", "y", "value"} & set(header), plot


def test_text_stays_text_in_every_part_of_a_table(tmp_path):
    table = GroupedTable([(AWKWARD, 1), (AWKWARD, 2)], [AWKWARD] * 3, [[AWKWARD] * 3])
    (tmp_path / "table.tex").write_bytes(latex_table(table))
    compile_tables(tmp_path, [tmp_path / "table.tex"])
    assert (tmp_path / "table.tex").read_text().count("-{}- Elbląg") == 8


def test_a_second_export_takes_the_place_of_the_first(swaplab, tmp_path):
    paper, hopeless = tmp_path / "paper", made_up.result("none")
    del hopeless["failures"][:3]
    hopeless["summary"] = summarise(hopeless["failures"])
    runs = store(tmp_path / "a", made_up.result()), store(tmp_path / "b", hopeless)
    assert export(swaplab, paper, *runs)[0] == 0
    assert rows(paper / "outage.csv") == [
        ["run", "outage_ms", "share"],
        *(["swap", "2.0", "0.25"], ["swap", "4.0", "0.5"], ["swap", "8.0", "0.75"]),
        ["none", "2.0", "0.0"],
    ]
    assert rows(paper / "worst-outage.csv")[1] == ["swap", "inf", "link c - d"]

    assert swaplab("plan", "ring:3", "--draw", paper / "tree.svg")[0] == 0
    shutil.copy(paper / "outage.pdf", paper / "kept.pdf")
    written = (paper / "outage.csv").read_bytes()
    for name in ("outage.csv", "summary.csv"):  # one that would go, and one that would be replaced
        before = (paper / name).read_bytes()
        (paper / name).write_text("my own notes")
        status, _, err = export(swaplab, paper, STORED / "timeline")
        assert status == 2 and name in err and (paper / name).read_text() == "my own notes"
        (paper / name).write_bytes(before)
    assert (paper / "outage.csv").read_bytes() == written

    for _ in range(2):
        assert export(swaplab, paper, STORED / "timeline")[0] == 0
    stems = {"tree", "kept", "network", "timeline-1", "tcp-1", "summary", "timelines"}
    assert {path.stem for path in paper.glob("[!.]*")} == stems
