"""Between the text of one SGF game and its tree. All values are UTF-8."""

from collections.abc import Iterable
from typing import Any, TypeAlias

from sgfmill import sgf_grammar

from sai_common.base.errors import SaiError

Tree: TypeAlias = Any
"""sgfmill's Coarse_game_tree."""


def text_values(text: str) -> list[bytes]:
    return [sgf_grammar.escape_text(text.encode(errors="replace"))]


def new_tree(nodes: Iterable[dict[str, list[bytes]]]) -> Tree:
    tree = sgf_grammar.Coarse_game_tree()
    tree.sequence = list(nodes)
    return tree


def parse_tree(sgf: str) -> Tree:
    try:
        return sgf_grammar.parse_sgf_game(sgf.encode(errors="replace"))
    except ValueError as error:
        raise SaiError(f"not valid SGF: {error}") from error


def format_tree(tree: Tree) -> bytes:
    tree.sequence[0]["CA"] = [b"UTF-8"]
    return bytes(sgf_grammar.serialise_game_tree(tree))
