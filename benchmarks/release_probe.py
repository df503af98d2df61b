"""What `benchmarks.release` runs in each Python: a line names some work, and the reply is its CPU seconds.

It may use only what every release has.
"""

import sys
import time
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from sai_common.net.backends import load_backend, sample_positions
from sai_common.net.locate import open_net
from sai_common.settings import new_config

_LEAST_SECONDS = 0.03


@cache
def _work(kind: str, name: str, board: int, count: int) -> Callable[[], object]:
    net = open_net(name, board).on_board(board)
    planes = np.random.default_rng(0).choice(sample_positions(net), count)
    if kind == "evaluate":
        return partial(load_backend(net).evaluate, planes)
    from sai_services.trainer.learner import Learner
    from sai_services.trainer.samples import sample_type
    from sai_services.trainer.shards import keep_freed_memory, prepare_thread

    prepare_thread(1)
    keep_freed_memory()
    shape = net.architecture.model_dump(include={"blocks", "channels", "head", "planes"})
    config = new_config(None, {"board": board, "net": shape, "training": {"batch_size": count}})
    batch = np.zeros(count, sample_type(config.points))
    batch["planes"] = planes
    return partial(Learner(config).step, batch)


def main() -> None:
    for line in sys.stdin:
        kind, name, board, count = line.rstrip("\n").split("\t")
        work, calls = _work(kind, name, int(board), int(count)), 0
        work()  # the other side has had the caches
        start_s = time.process_time()
        while (seconds := time.process_time() - start_s) < _LEAST_SECONDS:
            work()
            calls += 1
        print("seconds", seconds / calls, flush=True)


if __name__ == "__main__":
    main()
