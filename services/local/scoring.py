"""Scoring a stopped run's nets, in place of its evaluator."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from sai_common.base.errors import SaiError
from sai_common.base.screen import Screen
from sai_common.bus.exclusive import take_lock
from sai_common.run.identity import open_run
from sai_common.run.paths import RunPaths, has_run
from sai_common.run.status import RatedEvaluation
from sai_common.strength.panel import Panel
from sai_common.strength.stored import StoredScores, form_panel, panel_of_run


@contextlib.contextmanager
def scoring_lock(run: Path) -> Iterator[None]:
    """Keeps the run's evaluator away while this process writes its files."""
    paths, refusal = RunPaths(run), f"{run} is running, and scores its own nets; stop it first"
    paths.evaluator.mkdir(exist_ok=True)
    with take_lock(paths.lock, refusal), take_lock(paths.service_lock("evaluator"), refusal):
        yield


def fill_in_curve(
    run: Path, panel: Panel | None, board: int | None, every: int, games: int, threads: int, screen: Screen
) -> tuple[str, list[RatedEvaluation]]:
    """Returns the panel's id, and all the run's scores on it. Without `panel`, it is the run's own."""
    if not has_run(run) or not (kept := list(RunPaths(run).kept_nets())):
        raise SaiError(f"--every needs a run directory with its trainer's nets, and {run} is none")
    config = open_run(run, None, {}).config
    with scoring_lock(run):
        panel = panel or panel_of_run(run)
        if is_own := panel is None:
            screen.note("the run has no panel, so one is formed from its own nets")
        panel = panel or form_panel([run], config, threads)
        if {panel.board, board or panel.board} != {config.board}:
            raise SaiError(f"the run plays {config.board}x{config.board}, and --every scores it only there")
        scores = StoredScores(run, panel, is_own)
        wanted = scores.unscored([one for one in kept if one % every == 0 or one == kept[-1]], games)
        with screen.progress("Playing", len(wanted) * len(panel.members) * games) as advance:
            scores.score(wanted, games, threads, advance, screen.warn)
    return panel.id, [item for item in scores.ledger.summary().evaluations if item.panel == panel.id]
