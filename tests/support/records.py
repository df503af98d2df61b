from dataclasses import replace

from sai_common.run.identity import new_run, resumed_run
from sai_common.run.paths import RUN_DOCUMENT
from sai_common.run.phases import Phase
from sai_common.run.snapshot import Snapshot
from sai_common.run.status import RatedEvaluation
from sai_common.strength.record import RunRecord


def record(arm, seed, scores, panel="p", finished=True, margin=0.2, **settings):
    """Generation g has 100 g nodes."""
    run = new_run(None, {"seed": seed, "budget": {"nodes": 500}} | settings)
    entries = [
        {"generation": g, "nodes": 100 * g, "games": g, "positions": g, "steps": 10 * g, "seconds": 60 * g}
        | {"losses": {"policy": 3 / g}, "held_out_losses": {"policy": 4 / g}}
        for g in range(1, len(scores))
    ]
    evaluations = [
        RatedEvaluation(
            net="", generation=g, nodes=100 * g, panel=panel, score=score, margin=margin, maximum=3, games=8
        )
        for g, score in enumerate(scores)
    ]
    status = Snapshot.of({RUN_DOCUMENT: run.model_dump()}, arm).status()
    status.finished, status.panel = finished, panel
    status.steps = 10 * len(entries)
    return RunRecord(f"{arm}/{seed}", arm, run, status, entries, evaluations)


def changed(run, steps, maker=None, **settings):
    """As if it had been resumed at that step."""
    resumed = resumed_run(run.run, settings)
    phase = Phase(nodes=10 * steps, steps=steps, changes=len(resumed.changes), maker=maker)
    return replace(run, run=resumed, phases=[*run.phases, phase])
