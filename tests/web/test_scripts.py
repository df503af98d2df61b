"""How a page's modules are joined, and that its rules are the engine's."""

import random

import pytest

from sai_common.base.errors import SaiError
from sai_common.go.board import Board
from sai_common.go.rule_sets import AGA, CHINESE, JAPANESE, NEW_ZEALAND, TROMP_TAYLOR
from sai_common.go.steps import COLOUR_LETTERS
from sai_common.go.vertices import format_vertex
from sai_common.pages import build_page
from tests.support.pages import assert_is_sound, open_page

JUDGE = """import { after, emptyPosition, objection } from "sai_common/pages/rules.js";
window.judge = (size, rules, moves) => {
  let position = emptyPosition(size);
  return moves.map((move) => {
    const refusal = objection(position, move, rules);
    if (!refusal) position = after(position, move);
    return refusal || position.stones;
  });
};
"""


def open_scripts(browser, folder, **scripts):
    (folder / "body.html").write_text("<main></main>")
    for name, script in scripts.items():
        (folder / f"{name}.js").write_text(script)
    (folder / "page.html").write_text(build_page("Test", [folder], {"lead": 3}), "utf-8")
    open_page(browser, (folder / "page.html").as_uri(), 1280)
    assert_is_sound(browser)


def test_modules_keep_their_own_names_and_run_once(browser, tmp_path):
    open_scripts(
        browser,
        tmp_path,
        page='import { a } from "./a.js";\nimport {\n  b,\n} from "./b.js";\nwindow.found = [a, b()];\n',
        a='import { b } from "./b.js";\nconst own = "a";\nexport const a = own + b();\n',
        b='const own = "b";\nlet calls = 0;\nexport function b() {\n  return own + ++calls;\n}\n',
    )
    assert browser.execute_script("return window.found") == ["ab1", "b2"]


@pytest.mark.parametrize(
    "rules", [CHINESE, JAPANESE, AGA, NEW_ZEALAND, TROMP_TAYLOR], ids=lambda one: one.name
)
def test_the_page_judges_random_moves_as_the_engine_does(browser, tmp_path, rules):
    open_scripts(browser, tmp_path, page=JUDGE)
    rng, reasons = random.Random(0), set()
    for size, length in [*[(2, 60), (3, 150)] * 8, (5, 400), (19, 1200)]:
        board, moves, expected = Board(size), [], []
        for _ in range(length):
            point = rng.randrange(size * size + 1)
            moves.append({"colour": COLOUR_LETTERS[board.to_move], "move": format_vertex(point, size)})
            try:
                board.play(point, rule_set=rules)
                expected.append(board.as_letters())
            except SaiError as error:
                expected.append(str(error))
                reasons.add(str(error).partition(": ")[2])
        assert browser.execute_script("return judge(...arguments)", size, rules._asdict(), moves) == expected
    assert len(reasons) == 3
