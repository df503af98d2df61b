import pytest
from selenium.webdriver import Keys

from sai_services.cli.comparison import print_comparison
from sai_services.report.comparison import ComparisonReport
from tests.support.pages import assert_is_sound, open_page, text
from tests.support.processes import sai
from tests.support.records import changed, record


@pytest.mark.parametrize("width", [1280, 360])
def test_a_run_s_report(browser, finished_run, tmp_path, width):
    sai("report", finished_run, "--html", tmp_path / "report.html")
    open_page(browser, (tmp_path / "report.html").as_uri(), width)
    headings = text(browser, "charts")
    for title in (
        "Panel score",
        "Elo",
        "Fair komi",
        "sigmoid",
        "Loss: policy",
        "Loss: reply",
        "Wins by colour",
        "Branch share",
    ):
        assert title in headings
    assert "own early nets" in text(browser, "about")
    browser.find_element("css selector", "#games input").send_keys(Keys.HOME)
    assert browser.find_element("css selector", "#games output").text == "start"
    assert_is_sound(browser)


@pytest.mark.parametrize(("best", "top_tick"), [(0, "0.01"), (0.2, "0.2"), (2.9, "3")])
def test_the_axis_of_strength_fits_the_scores(browser, tmp_path, best, top_tick):
    page = tmp_path / "page.html"
    runs = record("a", 1, [0, best], margin=0.01), record("b", 1, [0, best / 2], margin=0.01)
    ComparisonReport(runs, "nodes", [], {}).write_page(page)
    open_page(browser, page.as_uri(), 1280)
    assert "out of 3.00" in text(browser, "charts")
    assert browser.find_elements("css selector", ".strength text[text-anchor=end]")[-1].text == top_tick
    assert_is_sound(browser)


@pytest.mark.parametrize("finished", [False, True])
def test_only_a_run_that_counts_is_missed_on_the_panel(capsys, finished):
    runs = record("a", 1, [0, 1]), record("a", 2, [], finished=finished)
    print_comparison(ComparisonReport(runs, "nodes", [], {}), False)
    assert ("score every run on one panel" in capsys.readouterr().out) == finished


def test_measured_points_changes_and_held_out_losses_are_drawn(browser, tmp_path):
    runs = changed(record("a", 1, [0, 1, 2]), 10, training={"learning_rate": 0.001}), record("b", 1, [0, 1])
    ComparisonReport(runs, "nodes", [], {}).write_page(page := tmp_path / "page.html")
    open_page(browser, page.as_uri(), 360)
    counts = [
        len(browser.find_elements("css selector", selector))
        for selector in (".strength .whisker", ".strength line.event", "#charts .dashed")
    ]
    assert counts == [5, 1, 2]
    assert "a/1: training.learning_rate from 0.0025 to 0.001" in text(browser, "charts")
    assert_is_sound(browser)
