from sai_common.run.identity import new_run
from sai_common.run.paths import RUN_DOCUMENT
from sai_common.run.snapshot import Snapshot
from sai_common.run.status import RatedEvaluation
from sai_common.strength.comparison import RunRecord


def record(arm, seed, scores, panel="p", finished=True, **settings):
    """Generation g has 100 g nodes."""
    run = new_run(None, {"seed": seed, "budget": {"nodes": 500}} | settings)
    entries = [
        {"generation": g, "nodes": 100 * g, "games": g, "positions": g, "steps": 10 * g, "seconds": 60 * g}
        for g in range(1, len(scores))
    ]
    evaluations = [
        RatedEvaluation(
            net="", generation=g, nodes=100 * g, panel=panel, score=score, margin=0.2, maximum=3, games=8
        )
        for g, score in enumerate(scores)
    ]
    status = Snapshot.of({RUN_DOCUMENT: run.model_dump()}, arm).status()
    status.finished, status.panel = finished, panel
    return RunRecord(f"{arm}/{seed}", arm, run, status, entries, evaluations)
