import pytest

from sai_common.base.errors import SaiError
from sai_common.config.loading import (
    from_assignments,
    from_environment,
    from_file,
    new_config,
    resumed_config,
)
from sai_common.config.values import MAX_BOARD, MIN_BOARD
from tests.support.config_reference import PAGE, reference


@pytest.mark.parametrize("preset", ["default", "paper", "gpu"])
def test_presets_fit_every_board(preset):
    sizes = range(MIN_BOARD, MAX_BOARD + 1)
    assert [new_config(preset, {"board": size}).board for size in sizes] == list(sizes)


def test_the_paper_preset_is_run_20():
    config = new_config("paper", {})
    assert (config.net.blocks, config.net.channels, config.net.head, config.net.planes) == (
        3,
        128,
        "Y",
        "history17",
    )
    search, training = config.search, config.training
    assert (search.visits, search.softmax_temperature, search.random_temperature) == (250, 1.5, 0.8)
    assert (search.root, search.fpu, search.agent_lambda, search.margin_weight) == ("puct", "lz", 0.5, 0)
    assert training.lead_weight == training.spread_weight == training.ownership_weight == 0


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("search.vists=3", "no setting search.vists; did you mean search.visits"),
        ("visits=3", "did you mean search.visits"),
        ("search.agent_lambda=2", "search.agent_lambda: .* less than or equal to 1"),
        ("training.learning_rate=nan", "training.learning_rate: .* finite"),
        ("selfplay.komi=6.3", "multiple of 0.5"),
        ("board=20", "board: .* 19"),
        ("net.head=single", "set selfplay.komi"),
        ("search.visits", "KEY=VALUE"),
    ],
)
def test_bad_settings_are_named(assignment, message):
    with pytest.raises(SaiError, match=message):
        new_config(None, from_assignments([assignment]))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_files_are_read_as_editors_save_them(tmp_path, encoding, line_end):
    text = "# größer\nboard = 9\n[search]\nvisits = 50\n"
    (tmp_path / "sai.toml").write_bytes(text.replace("\n", line_end).encode(encoding))
    assert from_file(tmp_path / "sai.toml") == {"board": 9, "search": {"visits": 50}}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (bytes(range(256)) * 4, "not text in any usual encoding"),
        (b"board 9", "not valid TOML"),
        (b"#" * 2**21, "limit"),
    ],
    ids=["binary", "syntax", "size"],
)
def test_bad_files_are_named(tmp_path, data, message):
    (tmp_path / "sai.toml").write_bytes(data)
    with pytest.raises(SaiError, match=message):
        from_file(tmp_path / "sai.toml")


def test_a_comment_in_a_code_page_is_read(tmp_path):
    (tmp_path / "sai.toml").write_bytes("board = 9\n# größer".encode("cp1252"))
    assert from_file(tmp_path / "sai.toml") == {"board": 9}


def test_spaces_pasted_from_a_page_are_spaces(tmp_path):
    (tmp_path / "sai.toml").write_text("board\u00a0=\u202f9\u200b\n", "utf-8")
    assert from_file(tmp_path / "sai.toml") == {"board": 9}


def test_variables_set_settings_and_those_of_kubernetes_are_ignored():
    variables = {"SAI_SEARCH__VISITS": "50", "SAI_BOARD": "9", "SAI_REDIS_PORT": "tcp://127.0.0.1:6379"}
    config = new_config(None, from_environment(variables))
    assert (config.board, config.search.visits) == (9, 50)


def test_a_resumed_run_keeps_its_settings_and_refuses_what_its_games_depend_on():
    stored = new_config(None, {"board": 5, "search": {"visits": 9}})
    assert resumed_config(stored, {"net": {"blocks": 9}}).search.visits == 9
    for overrides, message in [
        ({"board": 7}, "plays 5x5, not 7x7"),
        ({"net": {"head": "Y"}}, "cannot change"),
        ({"net": {"blocks": 1}}, "not shrink"),
    ]:
        with pytest.raises(SaiError, match=message):
            resumed_config(stored, overrides)


def test_the_manual_lists_every_setting_as_it_is():
    assert PAGE.read_text().endswith(reference()), "run: python -m tests.support.config_reference"


@pytest.mark.parametrize("net", [{"tied": "false"}, {"channels": 20}, {"head": "V"}, {"batch_norm": True}])
def test_a_net_that_is_not_tied_keeps_the_values_that_suit_it(net):
    tied, plain = (new_config(None, {"board": 9, "net": given}) for given in ({}, net))
    assert (tied.net.tied, tied.search.visits, tied.training.uses_per_position) == (True, 8, 1.5)
    assert (plain.net.tied, plain.search.visits, plain.training.uses_per_position) == (False, 32, 6)
