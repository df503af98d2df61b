import pytest
from hypothesis import given
from hypothesis import strategies as st

from sai_common.config.loading import from_assignments, new_config
from sai_common.run import store
from sai_common.run.curves import curve_generations
from sai_common.run.identity import open_run
from sai_services.trainer import library
from sai_services.trainer.library import Library
from sai_services.trainer.retention import spare_generations
from tests.support.nets import some_games
from tests.support.processes import ROOT


def config_with(*assignments):
    small = ["board=4", "search.visits=2", "training.min_positions=1", "training.window_growth=0"]
    return new_config(None, from_assignments([*small, *assignments]))


@given(st.integers(2, 30), st.integers(0, 400), st.integers(0, 400))
def test_the_newest_nets_the_best_and_a_whole_curve_are_kept(newest, last, best):
    config, kept = config_with(f"retention.nets={newest}"), []
    for generation in range(last + 1):
        kept.append(generation)
        spare = spare_generations(kept, min(best, generation), config)
        kept = [one for one in kept if one not in spare]
    assert {min(best, last), *range(last + 1)[-newest:]} <= set(kept)
    assert len(kept) <= newest + 42
    entries = [dict.fromkeys(["generation", "steps", "nodes", "games", "positions", "seconds"], last)]
    curve, whole = (curve_generations(some, entries, 10) for some in (kept, range(last + 1)))
    assert all(min(abs(one - wanted) for one in curve) <= last / 40 + 1 for wanted in whole)


def test_no_net_goes_while_the_best_is_unknown():
    assert not spare_generations(range(500), None, config_with("retention.nets=2"))


@pytest.mark.parametrize("version", ["0.1.0", "0.2.0"])
def test_a_stored_run_keeps_everything(version):
    config = open_run(ROOT / "tests" / "released" / version / "run", None, {}).config
    assert (config.retention.games, spare_generations(range(500), 499, config)) == (None, [])


@pytest.fixture
def games(monkeypatch):
    monkeypatch.setattr(store, "GAMES_PER_FILE", 5)
    monkeypatch.setattr(library, "_IDS_AFTER_RESTART", 1)
    return some_games(config_with(), 60)


def restored(folder, config):
    found = Library(folder, config)
    found.restore(pytest.fail)
    return found


@pytest.mark.parametrize(
    ("kept", "window", "files"), [("none", 10, 12), (1, 10, 1), (22, 10, 5), (1, 10**5, 12)]
)
def test_old_games_go_but_never_the_window_s_or_the_totals(tmp_path, games, kept, window, files):
    config = config_with(f"retention.games={kept}", f"training.window_start={window}")
    running = Library(tmp_path, config)
    for game in games:
        running.add([(game, running.samples_of(game))])
    running.delete_old_games()
    assert (len(store.game_files(tmp_path)), running.delete_old_games()) == (files, 0)
    again = restored(tmp_path, config)
    assert (again.store.totals, again.window_positions) == (running.store.totals, running.window_positions)


def test_the_oldest_file_that_stays_always_gives_the_totals(tmp_path, games):
    config = config_with("retention.games=10", "training.window_start=10")
    running = Library(tmp_path, config)
    for game in games:
        running.store.append([game])
    damaged = store.game_files(tmp_path)[-2]
    damaged.write_bytes(b"junk" + damaged.read_bytes()[4:])
    running.delete_old_games()
    assert store.game_files(tmp_path)[1] == damaged
