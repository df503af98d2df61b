"""A run's games as SGF, and as training samples."""

import io
from collections.abc import Sequence

import numpy as np

from sai_common.base.errors import SaiError
from sai_common.config import Config
from sai_common.games.game import Game
from sai_common.go.records import sgf
from sai_common.go.steps import alternating, format_game_result
from sai_common.net.file import PLANE_COUNTS, Architecture
from sai_common.net.inputs import expand_words
from sai_services.trainer.samples import is_held_out, make_samples

_MOST_SAMPLE_BYTES = 2 * 2**30


def most_games_as_samples(config: Config, games: int, positions: int) -> int:
    """That fit the limit on memory, going by a run's totals."""
    sample_bytes = config.points * (PLANE_COUNTS[config.net.planes] + 11) + 160
    return int(_MOST_SAMPLE_BYTES / sample_bytes * max(games, 1) / max(positions, 1))


def as_samples(games: Sequence[Game], config: Config) -> tuple[bytes, int]:
    """An .npz file, and its number of samples. They are the trainer's own, before it turns them.

    Each array has a row for each searched position:

    planes: uint8 [row, column, plane] from A1.
    policy: the search's target, for each move and then the pass.
    komi: White's.
    result, ownership: for the player to move; 1, 0.5 or 0, and for each point 1, 0 or -1.
    is_counted: false after a resignation or an unfinished record, which leave the ownership 0.
    generation: of the best net when the game ended.
    game, branch_parent: the game's id, and that of the game that it branched from, or "".
    ply, mover_is_black: its place in the game.
    is_held_out: whether the trainer only measures on it.
    """
    samples = np.concatenate([make_samples(game, config) for game in games])
    if not len(samples):
        raise SaiError("these games have no searched position")
    counts, net = [len(game.policies) for game in games], config.net
    architecture = Architecture.standard(config.board, net.blocks, net.channels, net.head, net.planes)
    plies = np.concatenate([len(game.opening) + np.flatnonzero(game.plies["trained"]) for game in games])
    policy = samples["policy"].astype(np.float32)
    policy /= policy.sum(axis=1, keepdims=True)
    is_counted = samples["has_ownership"] > 0
    file = io.BytesIO()
    np.savez_compressed(
        file,
        planes=expand_words(samples["words"], architecture),
        policy=policy,
        komi=np.repeat([game.komi for game in games], counts).astype(np.float32),
        result=samples["score"],
        ownership=samples["ownership"] * is_counted[:, None],
        generation=np.repeat([game.generation for game in games], counts).astype(np.int32),
        branch_parent=np.repeat([game.parent or "" for game in games], counts),
        game=np.repeat([game.id for game in games], counts),
        ply=plies.astype(np.int16),
        mover_is_black=plies % 2 == 0,
        is_counted=is_counted,
        is_held_out=np.repeat([is_held_out(game, config.training.held_out_share) for game in games], counts),
    )
    return file.getvalue(), len(samples)


def as_sgf(game: Game) -> bytes:
    comments = [""] * len(game.opening)
    comments += [
        "" if game.is_record else f"black_alpha {ply['black_alpha']:.2f} beta {ply['beta']:.3f}"
        for ply in game.plies
    ]
    nodes = [
        sgf.step_node(move, game.board, comment)
        for move, comment in zip(alternating(game.moves), comments, strict=True)
    ]
    origin = f"A branch of game {game.parent}" if game.parent else "Self-play"
    about = f"{origin}; the search starts after move {len(game.opening)}."
    name = f"SAI generation {game.generation}"
    properties = {
        "GN": game.id,
        "PB": name,
        "PW": name,
        "RE": format_game_result(game.black_area_lead, game.komi, game.resigner),
        "C": f"{about} Alpha, without komi, and beta are the net's view before each move.",
    }
    if game.is_record:
        properties = {
            "GN": game.id,
            "RE": properties["RE"],
            "C": "From a record, with its komi for counting by area.",
        }
    return sgf.format_game(game.board, game.komi, nodes, properties)
