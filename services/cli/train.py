"""`sai train`."""

import asyncio
import contextlib
import signal
import time
from pathlib import Path
from typing import TYPE_CHECKING

import click

from sai_services.cli.options import (
    FOLDER,
    Number,
    gather_settings,
    mqtt_option,
    redis_option,
    settings_options,
)

if TYPE_CHECKING:
    from sai_services.local.local_run import LocalRun, Plan


async def _watch(local: "LocalRun", deadline_s: float | None) -> None:
    from redis.exceptions import RedisError

    from sai_services.local import snapshot
    from sai_services.local.view import LiveView

    with LiveView(deadline_s) as view:
        size = local.run.config.board
        view.say(f"Training {size}x{size} in {local.plan.directory}. Ctrl-C stops; the same command resumes.")
        status = snapshot.Snapshot({name: {} for name in snapshot.STATUS_DOCUMENTS}, True, []).status()
        while True:
            local.check()
            for notice in local.take_notices():
                view.say(notice)
            try:
                status = (await snapshot.from_bus(local.bus)).status()
                view.show(status)
            except RedisError:
                view.show(status, problem=f"Redis at {local.bus.description}")
            await asyncio.sleep(1)


async def _train(plan: "Plan", deadline_s: float | None) -> None:
    from sai_common.bus.tasks import cancel_all
    from sai_services.local.local_run import local_run

    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup must keep working
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
    async with local_run(plan) as local:
        watch, stopping = asyncio.create_task(_watch(local, deadline_s)), asyncio.create_task(stop.wait())
        timeout_s = None if deadline_s is None else deadline_s - time.monotonic()
        await asyncio.wait([watch, stopping], timeout=timeout_s, return_when=asyncio.FIRST_COMPLETED)
        await cancel_all([watch, stopping])
        with contextlib.suppress(asyncio.CancelledError):
            watch.result()


@click.command("train")
@click.option("--dir", "directory", type=FOLDER, required=True, help="The run directory.")
@click.option("--board", type=int, help="Side of the board, from 2 to 19.  [default: 7]")
@click.option("--minutes", type=Number(0, min_open=True), help="Wall time of this call.  [default: no limit]")
@click.option(
    "--from", "origin", metavar="NET", help="Start from a net file, a run, or `shipped`, of any size."
)
@settings_options
@click.option("--workers", type=click.IntRange(0, 256), help="MCTS workers.  [default: one for 4 cores]")
@click.option("--seed", type=int, help="Seeds the first net and the jobs.  [default: 0]")
@redis_option
@mqtt_option
def command(
    directory: Path,
    board: int | None,
    minutes: float | None,
    origin: str | None,
    preset: str | None,
    config_file: Path | None,
    assignments: tuple[str, ...],
    workers: int | None,
    seed: int | None,
    redis_url: str | None,
    mqtt_url: str | None,
) -> None:
    """Start a run, or resume it."""
    deadline_s = None if minutes is None else time.monotonic() + 60 * minutes
    from rich.console import Console

    from sai_services.local import snapshot, view
    from sai_services.local.local_run import Plan, default_workers

    overrides = gather_settings(config_file, assignments, board=board, seed=seed)
    workers = default_workers() if workers is None else workers
    plan = Plan(directory.absolute(), preset, overrides, workers, redis_url, mqtt_url, origin)
    asyncio.run(_train(plan, deadline_s))
    Console().print(view.as_table(view.describe(snapshot.from_directory(directory).status())))
