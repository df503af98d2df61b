"""Run by KaTrain's own Python: a review, pondering and AI moves, through its real engine and game classes."""

import json
import sys
import time

from katrain.core.ai import generate_ai_move
from katrain.core.base_katrain import KaTrainBase
from katrain.core.engine import KataGoEngine
from katrain.core.game import Game, KaTrainSGF


def wait_until(condition):
    while not condition():
        time.sleep(0.05)


katrain = KaTrainBase(force_package_config=True, debug_level=0)
settings = {
    "backend": "custom",
    "altcommand": sys.argv[1],
    "allow_recovery": False,
    "max_visits": 100,
    "max_time": 600,
}
engine = KataGoEngine(katrain, katrain.config("engine") | settings)
record = KaTrainSGF.parse_sgf("(;SZ[9]KM[6.5]RU[Japanese];B[ee];W[gc];B[aa];W[cf])")
game = Game(katrain, engine, move_tree=record)
game.redo(4)
line = game.current_node.nodes_from_root
wait_until(lambda: all(node.analysis_complete for node in line))
seen = {"points_lost": [node.points_lost for node in line[1:]], "ownership": len(line[-1].ownership)}

line[-1].analyze(engine, ponder=True, report_every=0.1)
wait_until(lambda: line[-1].root_visits > 300)
engine.stop_pondering()
wait_until(engine.is_idle)

seen["moves"] = []
for style in ("ai:default", "ai:simple", "ai:p:weighted"):
    wait_until(lambda: game.current_node.analysis_complete)
    seen["moves"].append(generate_ai_move(game, style, katrain.config(f"ai/{style}"))[0].gtp())
engine.shutdown(finish=None)  # as its window does
print(json.dumps(seen))
