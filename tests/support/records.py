from sai_common.run.identity import new_run
from sai_common.strength.comparison import RunRecord


def record(arm, seed, scores, panel="p", finished=True, **settings):
    """Generation g has 100 g nodes."""
    run = new_run(None, {"seed": seed, "budget": {"nodes": 500}} | settings)
    entries = [
        {"generation": g, "nodes": 100 * g, "games": g, "positions": g, "steps": 10 * g, "seconds": 60 * g}
        for g in range(1, len(scores))
    ]
    evaluations = [
        {"generation": g, "panel": panel, "score": score, "margin": 0.2, "maximum": 3, "games": 8}
        for g, score in enumerate(scores)
    ]
    return RunRecord(f"{arm}/{seed}", arm, run, {"finished": finished, "panel": panel}, entries, evaluations)
