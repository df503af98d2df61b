import zlib

import numpy as np

from sai_common.games.job import Job
from sai_common.net.file import Architecture, Net
from sai_common.search.playout import seed_kernels
from sai_common.search.state import new_cache
from sai_common.selfplay.table import Table


def random_net(
    board=5, head="pooled", planes="tactical", blocks=2, channels=16, seed=0, block="plain", **notes
):
    rng = np.random.default_rng(seed)
    architecture = Architecture.standard(board, blocks, channels, head, planes, block)
    weights = {}
    for name, shape in architecture.layers().items():
        weights[f"{name}.weight"] = rng.normal(0, np.prod(shape[1:]) ** -0.5, shape).astype(np.float32)
        weights[f"{name}.bias"] = rng.normal(0.05, 0.05, shape[0]).astype(np.float32)
    return Net(architecture, weights, notes=notes)


def scrambled_outputs(packed):
    """In place of a net: arbitrary answers that depend on the position alone."""
    rows = []
    for position in packed:
        rng = np.random.default_rng(zlib.crc32(position.tobytes()))
        rows.append([*rng.normal(0, 1.5, len(position)), rng.normal(0, 4), rng.uniform(0.1, 1.2)])
    return np.array(rows, np.float32)


def play_jobs(config, jobs, evaluate=scrambled_outputs, cache_mb=0):
    """Returns the games in the order of `jobs`, and the table."""
    seed_kernels(1)
    table, games = Table(config, len(jobs), new_cache(config.points, cache_mb)), {}
    for job in jobs:
        table.start(job)
    while table.playing:
        if parts := table.gather():
            table.absorb([evaluate(planes) for _, planes in parts])
        games |= {job.id: game for job, game in table.take_finished()}
    return [games[job.id] for job in jobs], table


def some_games(config, count, prefix="game"):
    return play_jobs(config, [Job(id=f"{prefix}-{index}", komi=0.5) for index in range(count)])[0]
