"""A page as a person uses it: by pointer and keys, and by what it shows."""

import contextlib
import json
import time
from decimal import ROUND_HALF_UP, Decimal

from selenium.common import WebDriverException
from selenium.webdriver import ActionChains
from selenium.webdriver.support.select import Select

from sai_common.go.vertices import COLUMNS
from tests.support.pages import open_page, text, watch_for_errors

PATIENCE_S = 120
START = {"size": 7, "colour": "B", "rules": "Chinese", "handicap": 0, "komi": 0.5, "level": 1}
# . . . X O . .  on every row, with a white stone at A1 and a black one at G7, and two passes.
WALLS = [*(f"{column}{row}" for row in range(1, 8) for column in "DE"), "G7", "A1", "pass", "pass"]
NAME = "</script><img src=x onerror=alert(1)> & 能"
# The best line, until Black throws move 7 into the corner.
GAME = f"(;SZ[7]KM[9]PB[{NAME}]RU[Japanese];B[dd];W[dc]C[<b>mine</b>]"
GAME += "(;B[ec];W[ed];B[de];W[eb];B[ag];W[fc];B[])(;B[aa]C[a corner];W[]))"


def lead_of(analysis):
    """As the pages write it."""
    size = Decimal(abs(analysis["black_lead"])).quantize(Decimal("0.1"), ROUND_HALF_UP)
    return f"{'B' if analysis['black_lead'] > 0 else 'W'}+{size}" if size else "even"


def until(condition, what="the page"):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline_s, f"timed out waiting for {what}"
        time.sleep(0.02)
    return result


class Page:
    def __init__(self, driver, address):
        self.driver, self.address, self.run = driver, address, driver.execute_script
        self._screen = {"width": 1280, "height": 800}

    def open(self, path="", **screen):
        self._screen |= screen
        open_page(self.driver, self.address + path, **self._screen)

    def reload(self):
        open_page(self.driver, self.driver.current_url, **self._screen)

    def arrives(self, path):
        """Wait for a page to which the last one leads by itself."""

        def is_there():
            with contextlib.suppress(WebDriverException):  # the old page may go in the middle of the script
                script = "return !window.isLeft && location.pathname + document.readyState"
                return self.run(script) == f"/{path}complete"

        until(is_there, f"/{path}")
        watch_for_errors(self.driver)

    def open_game(self, moves, screen=None, **start):
        """Stored as 0.2.0 stored it."""
        if not self.driver.current_url.endswith("/review"):  # the page of play would store its own game again
            self.open("review")
        self.run(
            "delete sessionStorage['game-id']; sessionStorage.game = arguments[0]",
            json.dumps({"start": START | start, "moves": moves}),
        )
        self.open(**screen or {})

    def drop(self, record, name="game.sgf", *others):
        script = """const files = arguments[0].map(([record, name]) => new File([record], name));
            dispatchEvent(Object.assign(new Event("drop"), { dataTransfer: { files } }));"""
        self.run(script, [(record, name), *others])

    def open_record(self, record, is_awaited=True, **screen):
        if screen or not self.driver.current_url.endswith("/review"):
            self.open("review", **screen)
        self.run("window.isLeft = true")
        self.drop(record)
        self.arrives("review")
        self.wait_for("played", "")
        if is_awaited:
            self.wait_until_reviewed()

    def wait_until_reviewed(self):
        until(lambda: self["progress"].endswith(("or more.", "no moves.")), "the whole review")

    def __getitem__(self, name):
        return text(self.driver, name)

    def wait_for(self, name, part):
        return until(lambda: part in (shown := self[name]) and shown, f"{part!r} in #{name}")

    def figure(self, name="lead"):
        return until(lambda: (shown := self[name]) != "…" and shown, f"#{name}")

    def element(self, selector):
        """WebKit's driver does not scroll a panel by itself."""
        found = self.driver.find_element("css selector", selector)
        self.run("arguments[0].scrollIntoView({ block: 'nearest' })", found)
        return found

    def press(self, *names):
        for name in names:
            self.element(f"#{name}").click()

    def in_store(self, method):
        script = """return new Promise((resolve) => {
            const request = indexedDB.open("sai");
            request.onupgradeneeded = () => request.result.createObjectStore("texts");
            request.onsuccess = () => {
                const texts = request.result.transaction("texts", "readwrite").objectStore("texts");
                texts[arguments[0]]().onsuccess = ({ target }) => resolve(target.result);
            };
        });"""
        return self.run(script, method)

    def choose(self, name, value):
        Select(self.element(f"#{name}")).select_by_value(str(value))

    def keys(self, *keys):
        ActionChains(self.driver, duration=0).send_keys(*keys).perform()

    @property
    def size(self):
        return int(self.run("return document.querySelector('#board svg').dataset.size"))

    def place(self, vertex):
        script = """const picture = document.querySelector("#board svg");
            const point = new DOMPoint(arguments[0], picture.dataset.size - arguments[1]);
            const { x, y } = point.matrixTransform(picture.getScreenCTM());
            return [Math.round(x), Math.round(y)];"""
        return self.run(script, COLUMNS.index(vertex[0]), int(vertex[1:]))

    def point_at(self, vertex):
        chain = ActionChains(self.driver, duration=0)
        chain.w3c_actions.pointer_action.move_to_location(*self.place(vertex))
        chain.perform()

    def click(self, *vertices):
        chain = ActionChains(self.driver, duration=0)
        for vertex in vertices:
            chain.w3c_actions.pointer_action.move_to_location(*self.place(vertex)).click()
        chain.perform()

    def double_click(self, target, pause_s):
        """On a vertex or a button's id, with the hand kept still."""
        chain, script = (
            ActionChains(self.driver, duration=0),
            "return arguments[0].getBoundingClientRect().toJSON()",
        )
        if target[0].isupper():
            place = self.place(target)
        else:
            box = self.run(script, self.element(f"#{target}"))
            place = round(box["x"] + box["width"] / 2), round(box["y"] + box["height"] / 2)
        chain.w3c_actions.pointer_action.move_to_location(*place).click().pause(pause_s).click()
        chain.perform()

    def follow(self, selector, path):
        self.run("window.isLeft = true")
        self.element(selector).click()
        self.arrives(path)

    @property
    def focus(self):
        return self.run("return document.activeElement.id")

    def touch(self, *places):
        """One finger: a tap, or a drag through the places."""
        kinds = ["touchStart", *["touchMove"] * (len(places) - 1), "touchEnd"]
        for kind, points in zip(kinds, [*([{"x": x, "y": y}] for x, y in places), []], strict=True):
            self.driver.execute_cdp_cmd("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

    def marks(self, selector):
        """The text of each such mark on the board, by its vertex."""
        script = """const size = document.querySelector("#board svg").dataset.size;
            const at = (one, axis) => one.getAttribute(`c${axis}`) ?? one.getAttribute(axis);
            return [...document.querySelectorAll(`#board :is(${arguments[0]})`)].map(
                (one) => [Math.round(at(one, "x")), size - Math.round(at(one, "y")), one.textContent]);"""
        return {f"{COLUMNS[column]}{row}": shown for column, row, shown in self.run(script, selector)}

    def stones(self):
        return {"B": set(self.marks(".black")), "W": set(self.marks(".white"))}

    @property
    def game(self):
        return json.loads(self.run("return sessionStorage.game"))

    def settled(self):
        """The headline, once it is the person's turn or the game is counted."""
        return until(lambda: not (status := self["status"]).endswith("…") and status, "SAI")

    def catch_downloads(self):
        self.run(
            """window.saved = [];
            URL.createObjectURL = (blob) => (blob.text().then((sgf) => window.saved.push(sgf)), "#");
            HTMLAnchorElement.prototype.click = function () { window.savedName = this.download; };"""
        )

    def saved(self):
        return until(lambda: self.run("return window.saved.shift()"), "the saved file").encode()
