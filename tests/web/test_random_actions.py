"""Seeded random actions, with routes held back at random, against plain models of the two pages."""

import random

import pytest
from selenium.webdriver import Keys

from sai_common.base.errors import SaiError
from sai_common.go.board import Board
from sai_common.go.rule_sets import CHINESE
from sai_common.go.state import BLACK, WHITE
from sai_common.go.vertices import format_vertex, parse_vertex
from tests.web.page import lead_of, until

pytestmark = pytest.mark.slow

ACTIONS = 80
CORNER = [f"{column}{row}" for column in "ABCD" for row in (1, 2)]  # crowded, so that stones are captured


def stones_after(moves):
    """None if a move is illegal."""
    board = Board(7)
    try:
        for move in moves:
            board.play(parse_vertex(move, 7), rule_set=CHINESE)
    except SaiError:
        return None
    return {
        letter: {format_vertex(point, 7) for point, stone in enumerate(board.stones) if stone == colour}
        for letter, colour in (("B", BLACK), ("W", WHITE))
    }


def moves_of(body):
    return [step["move"] for step in body["start"].get("steps", []) if "move" in step] + body.get("moves", [])


def said(server, route, moves):
    return [
        answer
        for name, body, answer in list(server.answered)
        if name == route and moves_of(body) == list(moves)
    ]


class PlayModel:
    """The person is Black. A resignation is the last of the moves."""

    def __init__(self):
        self.history, self.undone = [], []

    @property
    def moves(self):
        return [move for move in self.history if move != "resign"]

    @property
    def is_over(self):
        return self.history[-1:] == ["resign"] or self.history[-2:] == ["pass", "pass"]

    @property
    def is_sais_turn(self):
        return not self.is_over and len(self.history) % 2 == 1

    def add(self, move):
        self.history, self.undone = [*self.history, move], self.undone if move == "resign" else []

    def play(self, move):
        if not (self.is_over or self.is_sais_turn) and stones_after([*self.history, move]):
            self.add(move)

    def undo(self):
        if self.history:
            if self.history[-1] != "resign" or not self.undone:
                self.undone.append(self.history)
            is_one = self.history[-1] == "resign" or len(self.history) % 2
            self.history = self.history[: -1 if is_one else -2]

    def redo(self):
        self.history = self.undone.pop() if self.undone else self.history


def test_the_page_of_play_follows_its_model(page, server):
    rng, model = random.Random(page.driver.name), PlayModel()
    server.held = {"reply"}
    page.open_game([])
    for _ in range(ACTIONS):
        server.held = {"reply", *rng.sample(["analysis", "count"], rng.randrange(3))}
        action = rng.choices(["click", "answer", "p", "u", "r", "resign", "reload"], [16, 16, 1, 4, 3, 1, 1])[
            0
        ]
        if action == "click":
            page.keys("z")  # so that no two clicks make a double one
            page.click(vertex := rng.choice(CORNER))
            model.play(vertex)
        elif action == "answer" and model.is_sais_turn:
            server.held = set()
            until(lambda: len(page.game["moves"]) > len(model.moves), "SAI's move")
            server.held = {"reply"}
            move = page.game["moves"][-1]
            assert {"move": move} in said(server, "reply", model.moves)
            model.add(move)
            if not model.is_over and len(model.moves) % 4:
                page.figure()
        elif action == "resign" and not model.is_over:
            page.keys("z")
            page.press("resign")
            model.add("resign")
        elif action == "reload":
            page.reload()
        elif action in ("p", "u", "r"):
            page.keys(action)
            {"p": lambda: model.play("pass"), "u": model.undo, "r": model.redo}[action]()
        assert (page.stones(), page["move-number"]) == (stones_after(model.moves), str(len(model.moves)))
        assert (page["status"] == "You resigned") == ("resign" in model.history)
        assert (page["status"] == "SAI is thinking…") == model.is_sais_turn
        if (lead := page["lead"]) != "…" and model.history[-2:] != ["pass", "pass"]:
            assert lead in map(lead_of, said(server, "analysis", model.moves))


def test_the_review_page_follows_its_model(page, server):
    rng, game = random.Random(page.driver.name), ("D4", "D5", "E5", "E4")
    known = [
        game[:length] for length in range(len(game) + 1)
    ]  # every line, in the order in which it was made
    at, tip, figures = (), (), 0
    page.open_record("(;SZ[7]KM[9]RU[Chinese];B[dd];W[dc];B[ec];W[ed])")

    def children(line):
        return [one for one in known if one and one[:-1] == line]

    for _ in range(ACTIONS):
        server.held = set(rng.sample(["analysis"], rng.randrange(2)))
        action = rng.choices(
            ["click", "p", "left", "right", "escape", "reload", "wait"], [16, 1, 6, 5, 1, 1, 3]
        )[0]
        move = "pass" if action == "p" else rng.choice(CORNER)
        if action == "p" or (action == "click" and move not in set().union(*stones_after(at).values())):
            page.keys("p") if action == "p" else page.click(move)
            at = (*at, move) if stones_after([*at, move]) else at
            known += [] if at in known else [at]
        elif action == "left":
            page.keys(Keys.LEFT)
            at = at[:-1]
        elif action == "right":
            page.keys(Keys.RIGHT)
            at = tip[: len(at) + 1] if tip != at else [*children(at), at][0]
        elif action == "escape":
            page.keys(Keys.ESCAPE)
            at = tip = max((line for line in known[: len(game) + 1] if at[: len(line)] == line), key=len)
        elif action == "reload":
            page.reload()
            page.wait_until_reviewed()
        elif action == "wait":
            server.held = set()
            page.figure()
        tip = tip if tip[: len(at)] == at else at
        assert page.stones() == stones_after(at)
        assert page["played"].startswith("Tried") == (at != game[: len(at)])
        if (lead := page["lead"]) != "…" and at != game[: len(at)]:
            assert lead in map(lead_of, said(server, "analysis", at))
            figures += 1
    assert figures
