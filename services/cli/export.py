"""`sai export`."""

import asyncio
import gzip
from pathlib import Path
from typing import TYPE_CHECKING

import click

from sai_common.errors import SaiError
from sai_services.cli.options import FILE, namespace_option

if TYPE_CHECKING:
    from sai_common.net.file import Net
    from sai_common.search.games import Game


async def _best_in_redis(url: str, namespace: str) -> "Net":
    from sai_services.local.snapshot import connected

    async with connected(url, namespace) as bus:
        best = await bus.best()
        if net := best and await bus.fetch_net(best.net):
            return net
    raise SaiError(f"Redis at {bus.description} holds no net under the namespace {namespace}")


def _as_sgf(game: "Game") -> bytes:
    from sai_common.go import sgf
    from sai_common.go.record import alternating, format_game_result

    comments = [""] * len(game.opening)
    comments += [f"black_alpha {ply['black_alpha']:.2f} beta {ply['beta']:.3f}" for ply in game.plies]
    nodes = [
        sgf.step_node(move, game.board, comment)
        for move, comment in zip(alternating(game.moves), comments, strict=True)
    ]
    origin = f"A branch of game {game.parent}" if game.parent else "Self-play from the empty board"
    about = f"{origin}; the search starts after move {len(game.opening)}."
    name = f"SAI generation {game.generation}"
    properties = {
        "GN": game.id,
        "PB": name,
        "PW": name,
        "RE": format_game_result(game.black_area_lead, game.komi, game.resigner),
        "C": f"{about} Alpha, without komi, and beta are the net's view before each move.",
    }
    return sgf.format_game(game.board, game.komi, nodes, properties)


def _games(run: Path, last: int) -> list["Game"]:
    from sai_common.run.store import read_last_games
    from sai_services.cli.terminal import warn

    games = read_last_games(run / "trainer" / "games", last, warn)
    if not games:
        raise SaiError(f"{run} is not a run directory, or its run has no games yet")
    return games


@click.command("export")
@click.argument("source")
@click.argument("output", type=FILE)
@click.option("--last", type=click.IntRange(1, 10**6), default=100, help="How many of the newest games.")
@namespace_option
def command(source: str, output: Path, last: int, namespace: str) -> None:
    """Write a net, or a run's games.

    SOURCE is a net file, a run directory, or the URL of a run's Redis. The name of OUTPUT chooses what is
    written: .sgf for self-play games, .safetensors for SAI's own net file, .gz for the gzipped text format
    of the paper's authors, and any other for their plain text.
    """
    from sai_common.files import write_atomically
    from sai_common.net.authors_format import export_text
    from sai_common.net.locate import open_net
    from sai_services.cli.terminal import check_outputs
    from sai_services.local.snapshot import is_redis_url

    check_outputs(output, inputs=(Path(source),))
    if (suffix := output.suffix.lower()) == ".sgf":
        if is_redis_url(source):
            raise SaiError("games are kept in the trainer's folder, not in Redis; name the run directory")
        games = _games(Path(source), last)
        data, written = b"".join(map(_as_sgf, games)), f"{len(games)} games"
    else:
        net = asyncio.run(_best_in_redis(source, namespace)) if is_redis_url(source) else open_net(source)
        data, written = net.data if suffix == ".safetensors" else export_text(net), f"net {net.hash}"
    write_atomically(output, gzip.compress(data, 6) if suffix == ".gz" else data)
    click.echo(f"Wrote {written} to {output}")
