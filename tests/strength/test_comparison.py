import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sai_common.strength.comparison import Comparison, changed_settings
from sai_common.strength.statistics import Estimate, difference, mean_over_seeds, t_95
from tests.support.records import record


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
    assert changed_settings(records[1].run) == {
        "budget.nodes": (500, None),
        "branching.rule": ("off", "constant"),
        "seed": (2, 0),
    }
