import multiprocessing
import os
import subprocess

import numpy as np
import pytest

from sai_common.engine import loaded_net
from sai_common.engine.loaded_net import LoadedNet, Nets
from sai_common.net.backends.checks import sample_positions
from tests.support.nets import random_net
from tests.support.processes import SAI, TINY, running, sai, set_options, wait_until


def test_each_size_is_loaded_once_however_many_take_turns(monkeypatch):
    loads, open_net = [], loaded_net.open_net
    monkeypatch.setattr(loaded_net, "open_net", lambda *names: loads.append(names) or open_net(*names))
    nets, sizes = Nets(None), [2, 3, 4, 5, 6, 7]
    first = [nets.on_board(size) for size in sizes]
    assert [nets.on_board(size) for size in sizes] == first
    assert [nets.net(size).hash for size in sizes] == [loaded.net.hash for loaded in first]
    assert len(loads) == len(sizes)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_net_with_two_threads_answers_in_a_forked_child():
    net = LoadedNet(random_net(), 5, threads=2)
    positions, context = sample_positions(net.net)[:16], multiprocessing.get_context("fork")
    expected, answers = net.evaluate(positions), context.Queue()
    child = context.Process(target=lambda: answers.put(net.evaluate(positions)), daemon=True)
    child.start()
    assert np.array_equal(answers.get(timeout=60), expected)
    child.join()


@pytest.mark.slow
def test_after_sai_compile_no_command_and_no_board_compiles_anything(tmp_path):
    options = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}}
    sai("compile", **options)
    entries = set((tmp_path / "cache").rglob("*"))
    moves = "play b C3\nplay w pass\ngenmove b\nfinal_score\nfixed_handicap 2\n"
    script = "".join(f"boardsize {size}\n{moves}" for size in (5, 9, 13)) + "boardsize 19\ngenmove b\n"
    played = sai("gtp", "--visits=4", "--rules=japanese", input=script, **options)
    assert "compiling" not in played.stderr
    run = tmp_path / "run"
    command = [*SAI, "train", "--dir", run, "--board=6", *set_options(TINY | {"net.block": "pooling"})]
    with running(command, tmp_path / "log", stdin=subprocess.DEVNULL, **options):
        wait_until((run / "trainer" / "nets" / "000002.safetensors").exists, "a trained net")
    sai("match", run, "shipped", "--games=2", "--visits=2", **options)
    assert set((tmp_path / "cache").rglob("*")) == entries
