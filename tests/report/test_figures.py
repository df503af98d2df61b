import csv
import subprocess
from xml.etree import ElementTree

import pytest

from sai_common.base.errors import SaiError
from sai_common.run.phases import this_maker
from sai_services.report.comparison import ComparisonReport
from sai_services.report.figures import write_figures
from tests.support.processes import refusal, sai, tool
from tests.support.records import changed, record

NAMES = ["_lr $1$ & 50% #2", r"=1+1", r"[x]<b>{\input a}~^|--é"]


def figures(folder, *runs):
    report = ComparisonReport(runs, "nodes", [], {})
    write_figures(folder, report.charts, report.tables, pytest.fail)
    return {path.name for path in folder.iterdir()}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    runs = [
        record(name, seed, [0, 1, 2 - place + seed / 9])
        for place, name in enumerate(NAMES)
        for seed in (1, 2)
    ]
    figures(folder := tmp_path_factory.mktemp("figures"), *runs)
    return folder


def text_of_pdf(path):
    return subprocess.run([tool("pdftotext"), path, "-"], capture_output=True, text=True, check=True).stdout


def test_names_are_text_in_the_charts(folder):
    assert set(NAMES) <= set(ElementTree.parse(folder / "panel-score.svg").getroot().itertext())
    assert set(NAMES) <= set(text_of_pdf(folder / "panel-score.pdf").splitlines())


def test_a_csv_has_whole_numbers_and_no_formula(folder):
    rows = list(csv.DictReader((folder / "arms.csv").read_text().splitlines()))
    assert [row["arm"] for row in rows] == [NAMES[0], f"'{NAMES[1]}", NAMES[2]]
    assert float(rows[0]["last score"]) == pytest.approx(2 + 1 / 6)
    assert float(rows[1]["last score over the first"]) == pytest.approx(-1)
    assert float(rows[1]["last score over the first margin"]) > 0


def test_latex_prints_every_table_and_its_names(folder, tmp_path):
    tables = "\n\n".join(rf"\input{{{path}}}" for path in sorted(folder.glob("*.tex")))
    start = r"\documentclass{article}\pdfpagewidth=60cm\begin{document}\ttfamily "
    (tmp_path / "paper.tex").write_text(start + tables + r"\end{document}")
    subprocess.run([tool("pdflatex"), "-halt-on-error", "paper.tex"], cwd=tmp_path, check=True)
    printed = text_of_pdf(tmp_path / "paper.pdf")
    for part in ("lr $1$ & 50% #2", "=1+1", "[x]<b>{", "input a}", "--"):
        assert part in printed


def test_a_second_report_replaces_the_first_and_nothing_else(tmp_path):
    plain = record("a", 1, [0, 1, 2])
    assert "changes-on-the-way.tex" in figures(tmp_path, changed(plain, 10, branching={"rule": "off"}))
    (tmp_path / "notes.txt").write_text("mine")
    names, first = figures(tmp_path, plain), (tmp_path / "loss-policy.pdf").read_bytes()
    assert "notes.txt" in names and "changes-on-the-way.tex" not in names
    assert figures(tmp_path, plain) == names and (tmp_path / "loss-policy.pdf").read_bytes() == first
    (tmp_path / "settings-that-differ.csv").write_text("mine")
    with pytest.raises(SaiError, match="which SAI did not write"):
        figures(tmp_path, plain, record("b", 1, [0], branching={"rule": "off"}))


def test_runs_of_different_makers_are_named():
    here = this_maker(None)
    assert here.processor and {"torch", "numba"} <= here.libraries.keys()
    makers = here, here.model_copy(update={"gpu": "H100", "source": "other"})
    runs = [changed(record(arm, 1, [0, 1]), 0, maker) for arm, maker in zip("ab", makers, strict=True)]
    assert (
        "The runs differ in what made them: SAI, machine." in ComparisonReport(runs, "nodes", [], {}).findings
    )
    assert not any("differ" in line for line in ComparisonReport(runs[:1], "nodes", [], {}).findings)


def test_one_run_s_figures(finished_run, tmp_path):
    (tmp_path / "one.sgf").write_text("(;SZ[19]GN[../a b];B[dd])")
    sai("report", finished_run, "--figures", "out", "--positions", "one.sgf", cwd=tmp_path)
    names = {path.name for path in (tmp_path / "out").iterdir()}
    assert {"elo.pdf", "loss-policy.svg", "a-b.pdf", "settings.tex", "made-by.csv"} <= names
    assert not (tmp_path / "report.html").exists()
    assert "holds other files" in refusal("report", finished_run, "--figures", tmp_path)
