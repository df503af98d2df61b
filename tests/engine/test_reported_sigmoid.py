import math

import numpy as np
import pytest

from benchmarks.claims.honesty import best_fit
from sai_common.base.errors import SaiError
from sai_common.engine.loaded_net import LoadedNet, Nets
from sai_common.engine.position import Position
from sai_common.engine.search import EvenSearch
from sai_common.go.records.sgf import read_sgf
from sai_common.go.state import BLACK
from sai_common.net.sharpness import ROUGH, Sharpness
from sai_common.review.review import review_game
from sai_common.run.locate import SHIPPED, open_net
from sai_common.run.paths import EVALUATOR_STATUS, RunPaths
from sai_common.search.agents import engine_search
from sai_common.strength.calibration import Forecasts
from tests.support.nets import random_net


@pytest.mark.parametrize("size", [5, 9])
def test_the_reported_sigmoid_takes_the_net_s_own_sharpness(size):
    net = random_net(size, sharpness_factor=30, sharpness_power=0.5)
    search = EvenSearch(LoadedNet(net, size), engine_search(), 20)
    best = search.run(Position(size, (), BLACK, 0.5), 20)[0]
    assert best.beta == pytest.approx(30 * math.sqrt(search.tree.candidates()[0].beta))
    assert best.mover_win_rate == pytest.approx(1 / (1 + math.exp(-best.beta * best.mover_lead)))


@pytest.mark.parametrize(("factor", "power"), [(1.5, 0.5), (0.1, 1)])
def test_a_finished_game_is_never_made_less_certain(factor, power):
    sharpness = Sharpness(factor=factor, power=power)
    assert sharpness.applied_to(10) == 10
    assert sharpness.applied_to(0.25) == pytest.approx(factor * 0.25**power)


def test_an_unmeasured_net_keeps_its_beta_and_is_called_rough_once():
    for net, is_rough in [(random_net(), True), (random_net(sharpness_factor=1), False)]:
        said = []
        nets = Nets(net, say=said.append)
        for size in (5, 6):
            assert nets.on_board(size).sharpness.applied_to(0.3) == 0.3
        assert said.count(ROUGH) == is_rough


def test_a_review_has_its_net_s_band(tmp_path):
    (tmp_path / "game.sgf").write_text("(;SZ[5];B[cc])")
    game, measured = read_sgf(tmp_path / "game.sgf"), Sharpness(factor=2, band_logit=0.7).as_notes()
    reviews = [review_game(LoadedNet(random_net(**notes), 5), game, None, 4) for notes in ({}, measured)]
    assert [(review.is_rough, review.band_logit) for review in reviews] == [(True, 1.55), (False, 0.7)]


@pytest.mark.parametrize(
    "notes",
    [
        {"sharpness_factor": "high"},
        {"sharpness_factor": 0},
        {"sharpness_factor": math.nan},
        {"sharpness_power": 2},
        {"sharpness_band_logit": -1},
    ],
)
def test_a_senseless_sharpness_is_refused(notes):
    with pytest.raises(SaiError, match=f"{next(iter(notes))} is senseless"):
        LoadedNet(random_net(**notes), 5)


@pytest.mark.parametrize("path", sorted(SHIPPED.glob("*.safetensors")), ids=lambda path: path.stem)
def test_every_shipped_net_has_been_measured(path):
    assert not Sharpness.of(open_net(path)).is_rough


def test_the_fit_finds_the_sharpness_that_made_the_games():
    rng = np.random.default_rng(0)
    leads, betas = rng.choice([-3, -1, 1, 3], 12000), np.exp(rng.uniform(-4, 0, 12000))
    margins = leads + rng.logistic(0, 1 / (2.5 * betas**0.7))
    fitted = best_fit(Forecasts(np.column_stack([leads, betas, margins])))
    assert fitted.factor == pytest.approx(2.5, rel=0.25)
    assert fitted.power == pytest.approx(0.7, abs=0.11)
    assert fitted.band_logit == pytest.approx(math.log(3), rel=0.1)


def test_betas_that_are_all_alike_give_no_reason_for_a_lower_power():
    def fitted_power(seed):
        rng = np.random.default_rng(seed)
        leads, betas = rng.choice([-10, -6, -2, 2, 6, 10], 300), rng.uniform(0.06, 0.07, 300)
        return best_fit(
            Forecasts(np.column_stack([leads, betas, leads + rng.logistic(0, 1 / (2 * betas))]))
        ).power

    assert {fitted_power(seed) for seed in range(8)} == {1}


def test_a_run_with_a_damaged_evaluator_status_still_plays(tmp_path):
    paths, net, said = RunPaths(tmp_path), random_net(), []
    for path, data in ((paths.best_net, net.data), (paths.document(EVALUATOR_STATUS), b"{cut")):
        path.parent.mkdir()
        path.write_bytes(data)
    assert Nets(tmp_path, say=said.append).on_board(5).net.hash == net.hash
    assert ROUGH in said
