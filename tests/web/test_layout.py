"""What is in view, what a finger can do, and what can be read. Only Chromium can be made a phone."""

import pytest
from selenium.webdriver import Keys

from tests.support.pages import accessibility_faults
from tests.web.page import GAME, WALLS, until

pytestmark = pytest.mark.slow

SCREENS = {"laptop": (1280, 800), "tablet": (768, 1024), "phone on its side": (640, 360)}
SCREENS |= {"phone": (390, 720), "small phone": (320, 568)}
PHONE = {"width": 360, "height": 640, "is_touched": True}

OUT_OF_VIEW = """return arguments[0].filter((id) => {
    const element = document.getElementById(id);
    const { left, top, right, bottom } = element.getBoundingClientRect();
    const middle = [(left + right) / 2, (top + bottom) / 2];
    const isInside = left >= 0 && top >= 0 && right <= innerWidth && bottom <= innerHeight && bottom > top;
    return !isInside || !element.contains(document.elementFromPoint(...middle));
});"""

SCROLLERS = """return [...document.querySelectorAll("body *")].filter((element) =>
    element.scrollHeight > element.clientHeight + 1 && getComputedStyle(element).overflowY === "auto");"""

# The least contrast of any text, by WCAG's formula. Text on the board lies on the wood or on a stone.
LEAST_CONTRAST = """const brightness = (colour) => {
    const [r, g, b] = colour.match(/[\\d.]+/g).map((part) => part / 255)
        .map((part) => (part <= 0.04045 ? part / 12.92 : ((part + 0.055) / 1.055) ** 2.4));
    return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
};
const behind = (element) => {
    if (element.matches("#tree text, .loss")) return getComputedStyle(element.previousSibling).fill;
    if (element.matches(".board text")) return getComputedStyle(document.querySelector(".wood")).fill;
    const colour = getComputedStyle(element).backgroundColor;
    return colour.startsWith("rgba") ? behind(element.parentElement) : colour;
};
const texts = [...document.body.querySelectorAll("*")].filter((element) => element.getClientRects().length
    && [...element.childNodes].some((node) => node.nodeType === Node.TEXT_NODE && node.data.trim()));
return texts.map((element) => {
    const style = getComputedStyle(element);
    const ink = element instanceof SVGElement ? style.fill : style.color;
    const ratio = brightness(ink) / brightness(behind(element));
    return [Math.max(ratio, 1 / ratio), element.outerHTML];
}).sort((a, b) => a[0] - b[0])[0];"""


@pytest.fixture
def page(chromium_page):
    return chromium_page


@pytest.mark.parametrize("screen", SCREENS)
def test_the_board_the_verdict_and_the_buttons_stay_in_view_together(page, server, screen):
    server.held = {"analysis"}
    width, height = SCREENS[screen]
    page.open_game([], {"width": width, "height": height, "is_touched": "phone" in screen}, size=19)
    page.press("start")
    page.drop("no game")
    page.wait_for("problem", "game.sgf")
    assert page.run(OUT_OF_VIEW, ["board", "status", "detail", "pass", "undo", "problem"]) == []
    page.open_record(GAME)
    page.element("#mistakes button[value='7']").click()
    if min(width, height) > 600:  # only its panel scrolls
        page.press("komi")
    else:
        assert page.run(SCROLLERS) == []
    assert page.run(OUT_OF_VIEW, ["board", "played", "advice", "previous", "next", "retry", "progress"]) == []
    assert page.element("#board").size["width"] >= 300
    assert screen != "phone" or page.run(OUT_OF_VIEW, ["graph"]) == []


def test_where_points_are_close_a_tap_previews_and_a_second_one_plays(page, server):
    server.held = {"reply", "analysis"}
    page.open_game([], PHONE, size=19)
    for vertex in ("D4", "D5"):
        page.touch(page.place(vertex))
        until(lambda vertex=vertex: list(page.marks(".ghost")) == [vertex], "the preview")
    assert page.game["moves"] == []
    page.touch(page.place("D5"))
    until(lambda: page.game["moves"] == ["D5"], "the move")
    page.open_game([])
    page.touch(page.place("D4"))
    until(lambda: page.game["moves"] == ["D4"], "a move by one tap")


def test_a_tap_shows_a_line_and_a_scroll_from_the_graph_changes_no_move(page):
    page.open_record(GAME, **PHONE | {"height": 800})
    page.element("#mistakes button[value='7']").click()
    (green,) = page.marks(".best")
    page.touch(page.place(green))
    until(lambda: page.marks(".number"), "the line")
    script = """const graph = document.getElementById("graph");
        graph.scrollIntoView({ block: "center" });
        const { left, top } = graph.getBoundingClientRect();
        return [left + 60, top + 100, scrollY];"""
    x, y, scrolled = page.run(script)
    page.touch((x, y))
    page.wait_for("played", "Start")
    page.touch(*((x + 100 + step, y - 15 * step) for step in range(6)))
    until(lambda: page.run("return scrollY") > scrolled, "the scroll")
    assert page["played"] == "Start"


@pytest.mark.parametrize("is_dark", [False, True])
def test_all_text_has_a_contrast_of_4_5_and_the_players_keep_their_colours(page, is_dark):
    page.open_game([*WALLS[:12], "pass", "pass"], {"is_dark": is_dark})
    page.settled()
    page.drop("no game")
    page.wait_for("problem", "game.sgf")
    assert page.run(LEAST_CONTRAST)[0] >= 4.5
    page.open_record(GAME.replace("KM[9]", ""))
    page.element("#mistakes button[value='7']").click()
    assert page.run(LEAST_CONTRAST)[0] >= 4.5
    page.keys("c")
    until(lambda: page.marks(".loss"), "the candidates")
    assert page.run(LEAST_CONTRAST)[0] >= 4.5
    script = "return getComputedStyle(document.getElementById(arguments[0]), '::before').backgroundColor"
    assert [page.run(script, name) for name in ("black", "white")] == [
        "rgb(17, 17, 17)",
        "rgb(255, 255, 255)",
    ]


def test_the_worst_mistake_is_in_view_and_the_list_follows_the_keys(page):
    edge = [f"{column}{row}" for column in "aceg" for row in "aceg"] + ["ab", "ad", "af", "gb", "gd", "gf"]
    page.open_record(f"(;SZ[7]KM[9]C[a remark]{''.join(f';B[{one}];W[]' for one in edge)})")
    assert page.run(OUT_OF_VIEW, ["worst", "graph", "save"]) == []
    script = """const list = document.getElementById("mistakes"), last = list.lastElementChild;
        return last.getBoundingClientRect().bottom <= list.getBoundingClientRect().bottom + 1;"""
    assert not page.run(script)
    page.keys(Keys.END)
    assert page.run(script)


@pytest.mark.parametrize("screen", [{}, PHONE], ids=["laptop", "phone"])
def test_every_page_passes_axe(page, screen):
    page.open_game(WALLS, screen)
    page.settled()
    faults = accessibility_faults(page.driver)
    page.open_record(GAME)
    page.element("#terms summary").click()
    page.element("#mistakes button[value='7']").click()
    faults += accessibility_faults(page.driver)
    page.open("games")
    page.wait_for("games", "game.sgf")
    assert faults + accessibility_faults(page.driver) == []
