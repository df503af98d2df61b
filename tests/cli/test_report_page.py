import pytest
from selenium.webdriver import Keys

from tests.support.pages import assert_is_sound, open_page, text
from tests.support.processes import sai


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
        "Wins by colour",
        "Branch share",
    ):
        assert title in headings
    assert "own early nets" in text(browser, "about")
    browser.find_element("css selector", "#games input").send_keys(Keys.HOME)
    assert browser.find_element("css selector", "#games output").text == "start"
    assert_is_sound(browser)
