import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sai_common.strength.comparison import Comparison
from sai_common.strength.statistics import Estimate, difference, mean_over_seeds, t_95
from tests.support.records import changed, record


def arms(*records):
    return {arm["name"]: arm for arm in Comparison(records).summary("nodes")["arms"]}


@given(st.floats(1, 500))
def test_student_s_quantile(freedom):
    assert t_95(freedom) == pytest.approx(stats.t.ppf(0.975, freedom), rel=2e-3)


@given(st.integers(0, 2**32), st.integers(2, 9), st.integers(2, 9))
def test_intervals_are_student_s_and_welch_s(seed, count, other_count):
    rng = np.random.default_rng(seed)
    samples = rng.normal(1, 0.1, count), rng.normal(1, 0.3, other_count)
    seeds = [[Estimate(value, 0.2) for value in sample] for sample in samples]
    low, high = stats.ttest_ind(*samples, equal_var=False).confidence_interval()
    assert difference(*seeds) == pytest.approx(((low + high) / 2, (high - low) / 2), rel=2e-3)
    low, high = stats.ttest_1samp(samples[0], 0).confidence_interval()
    assert mean_over_seeds(seeds[0]).margin == pytest.approx((high - low) / 2, rel=2e-3)


def test_pe_is_the_third_best_score_and_ttp_the_first_net_near_it():
    [run] = Comparison([record("a", 1, [0.1, 1.0, 1.93, 2.4, 2.0, 2.2])]).summary("minutes")["runs"]
    assert (run["panel_evaluation"], run["time_to_plateau"]) == (2.0, 200)
    assert [point["x"] for point in run["curve"]] == [0, 1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("scores", "level", "plateau"),
    [
        ([0.26, 0.31, 0.32, 0.41, 0.53], None, None),
        ([0.1, 0.5, 0.9, 1.2, 1.5, 1.7, 1.9, 2.1, 2.2, 2.3, 2.4], None, None),
        ([0.3, 1.0], None, None),
        ([2.0, 1.9, 2.1, 2.0, 2.05, 2.0], 2.0, None),
        ([0, 0, 0, 0, 0, 0], 0, None),
    ],
)
def test_pe_and_ttp_are_left_out_where_they_mean_nothing(scores, level, plateau):
    summary = Comparison([record("a", 1, scores)]).summary("nodes")
    for one in summary["runs"] + summary["arms"]:
        assert (one["panel_evaluation"], one["time_to_plateau"]) == (level, plateau)
        assert one["last_score"] == scores[-1]


def test_arms_are_compared_by_their_last_nets_unless_all_have_levelled_off():
    level, higher, rising = [0, 1, 1, 1, 1, 0.9], [0, 2, 2, 2, 2, 2], [0, 0.5, 1, 1.5, 2, 2.5]
    for other, measure, gap in ((higher, "panel_evaluation", 1), (rising, "last_score", 1.6)):
        summary = Comparison([record("a", 1, level), record("b", 1, other)]).summary("nodes")
        assert (summary["compared_by"], summary["arms"][1]["difference"]) == (measure, pytest.approx(gap))


def test_more_arms_widen_each_difference():
    def margin(count):
        runs = [record(f"{arm}", seed, [seed / 10]) for arm in range(count) for seed in (1, 2, 3)]
        return arms(*runs)["1"]["difference_margin"]

    assert margin(6) / margin(2) == pytest.approx(stats.t.ppf(1 - 0.025 / 5, 4) / stats.t.ppf(0.975, 4))


def test_a_change_on_the_way_is_told_with_its_work():
    plain = record("a", 1, [0, 1, 2, 3])
    lowered = changed(record("b", 1, [0, 1, 2, 3]), 12, training={"learning_rate": 0.001})
    summary = Comparison([plain, lowered]).summary("nodes")
    assert summary["settings"] == {
        "training.learning_rate": {"a": 0.0025, "b": "0.0025, then 0.001 from step 12"}
    }
    [change] = summary["runs"][1]["changes"]
    assert (change["nodes"], change["settings"]) == (120, {"training.learning_rate": [0.0025, 0.001]})


def test_a_change_that_did_no_work_is_none():
    plain, lower = record("a", 1, [0, 1, 2, 3]), {"learning_rate": 0.001}
    undone = changed(changed(plain, 12, training=lower), 12, training={"learning_rate": 0.0025})
    for run in (undone, changed(plain, 30, training=lower), changed(plain, 12, budget={"nodes": 900})):
        assert not run.changes and run.settings["training.learning_rate"] == 0.0025
    from_the_start = changed(plain, 0, training=lower)
    assert not from_the_start.changes and from_the_start.settings["training.learning_rate"] == 0.001


def test_verdicts_say_what_can_be_told():
    levels = {"first": (1.0, 1.1, 0.9), "better": (2.0, 2.1, 1.9), "alike": (1.2, 0.7, 1.4), "lone": (0.1,)}
    found = arms(
        *(record(arm, seed, [level] * 3) for arm, own in levels.items() for seed, level in enumerate(own))
    )
    assert found["first"]["verdict"] is None
    assert (found["better"]["verdict"], found["better"]["difference"]) == (
        "is stronger than first",
        pytest.approx(1),
    )
    assert found["alike"]["verdict"] == "cannot be told from first"
    assert "two seeds" in found["lone"]["verdict"] and found["lone"]["margin"] is None


def test_seeds_that_tie_give_no_certainty():
    found = arms(
        *(record(arm, seed, [level] * 3) for arm, level in (("a", 1), ("b", 1.1)) for seed in (1, 2))
    )
    assert found["b"]["verdict"] == "cannot be told from a"


def test_panels_are_never_mixed():
    records = (
        record("a", 1, [1, 1]),
        record("b", 1, [2, 2], "q"),
        record("c", 1, [1, 1]),
        record("c", 2, [3, 3], "q"),
    )
    found = arms(*records)
    assert found["b"]["difference"] is None and "different panels" in found["b"]["verdict"]
    assert found["c"]["panel_evaluation"] is None
    bands = Comparison(records).bands("nodes", "panel_score", "q")
    assert bands == {"a": [], "b": [(0, 2, 0), (100, 2, 0)], "c": [(0, 3, 0), (100, 3, 0)]}


def test_a_band_spans_what_every_finished_seed_covers():
    records = record("a", 1, [0, 1, 2]), record("a", 2, [0, 3]), record("a", 3, [9], finished=False)
    assert Comparison(records).bands("steps", "panel_score")["a"] == [(0, 0, 0), (10, 2, 1.4142)]
    found = arms(*records, record("b", 1, [1], finished=False))
    assert found["a"]["seeds"] == [1, 2]
    assert "no run of b has finished" in found["b"]["verdict"]


def test_only_the_settings_that_differ_are_named():
    records = record("a", 1, [0]), record("b", 2, [0], branching={"rule": "off"}, service={"port": 9000})
    assert Comparison(records).differing_settings() == {"branching.rule": {"a": "constant", "b": "off"}}
    assert records[1].unusual_settings() == {
        "budget.nodes": (500, None),
        "branching.rule": ("off", "constant"),
        "seed": (2, 0),
    }
