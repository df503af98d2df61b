import contextlib
import io
import json
import subprocess

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from sai_common.engine.loaded_net import Nets
from sai_services.analysis import server
from sai_services.analysis.queries import Request
from tests.support.boards import counting_plays
from tests.support.gtp_client import GtpClient
from tests.support.processes import SAI, sai

# Black has the top four rows, and White the rest.
WALLS = [[colour, f"{column}{row}"] for colour, row in (("B", 6), ("W", 5)) for column in "ABCDEFGHJ"]


def query(name="one", **fields):
    usual = {"moves": [], "rules": "chinese", "komi": 7, "boardXSize": 9, "boardYSize": 9, "maxVisits": 20}
    return {"id": name, **usual, **fields}


@pytest.fixture(scope="module")
def nets():
    return Nets(None)


def as_lines(*queries):
    return "".join((one if isinstance(one, str) else json.dumps(one)) + "\n" for one in queries)


def answers(nets, *queries):
    sink = io.BytesIO()
    server.AnalysisServer(nets, {}, io.BytesIO(as_lines(*queries).encode()), sink).serve()
    return [json.loads(line) for line in sink.getvalue().splitlines()]


def test_each_turn_gets_one_reply_in_the_order_of_priority(nets):
    moves = [["B", "E5"], ["B", "(2,6)"], ["W", "pass"]]
    replies = answers(nets, query(moves=moves, analyzeTurns=[0, 1, 2, 3], priorities=[1, 4, 2, 2]))
    assert [(one["turnNumber"], one["rootInfo"]["currentPlayer"]) for one in replies] == [
        (1, "B"),
        (2, "W"),
        (3, "B"),
        (0, "B"),
    ]
    for reply in replies:
        assert (reply["isDuringSearch"], reply["rootInfo"]["visits"]) == (False, 20)
        assert [info["order"] for info in reply["moveInfos"]] == list(range(len(reply["moveInfos"])))
        assert all(info["pv"][0] == info["move"] for info in reply["moveInfos"])


@pytest.mark.parametrize(("view", "sign"), [("BLACK", 1), ("WHITE", -1), ("SIDETOMOVE", -1)])
def test_values_take_the_view_that_was_asked_for(nets, view, sign):
    wanted = dict.fromkeys(
        ("includeOwnership", "includeMovesOwnership", "includePolicy", "includePVVisits"), True
    )
    settings = {"reportAnalysisWinratesAs": view, "wideRootNoise": 0.04}
    [reply] = answers(
        nets, query(initialStones=WALLS, initialPlayer="W", komi=40, overrideSettings=settings, **wanted)
    )
    best = reply["moveInfos"][0]
    assert sign * reply["rootInfo"]["scoreLead"] < -30
    assert sign * (best["winrate"] - 0.5) < -0.4
    for ownership in (reply["ownership"], best["ownership"]):
        assert sign * ownership[31] > 0 > sign * ownership[40]
    assert [index for index, share in enumerate(reply["policy"]) if share < 0] == list(range(27, 45))
    assert sum(max(share, 0) for share in reply["policy"]) == pytest.approx(1, abs=1e-3)
    assert best["pvVisits"][0] == best["visits"]


def test_allowed_and_avoided_moves(nets):
    allow = [{"player": "B", "moves": ["A1", "B2"], "untilDepth": 1}]
    avoid = [{"player": "B", "moves": ["B2"], "untilDepth": 1}]
    [reply] = answers(nets, query(allowMoves=allow, avoidMoves=avoid))
    assert [info["move"] for info in reply["moveInfos"]] == ["A1"]


def test_a_bar_holds_until_its_depth(nets):
    edge = [f"A{row}" for row in range(1, 10)]
    [reply] = answers(
        nets, query(allowMoves=[{"player": "W", "moves": edge, "untilDepth": 6}], maxVisits=150)
    )
    assert reply["rootInfo"]["scoreLead"] > 10
    replies = [move for info in reply["moveInfos"] for move in info["pv"][1:6:2]]
    assert len(replies) >= 2
    assert set(replies) <= set(edge)


def test_a_barred_pass_is_never_offered(nets):
    nothing = [{"player": "W", "moves": [], "untilDepth": 9}]
    first, second = answers(nets, query(moves=[["B", "E5"]], analyzeTurns=[0, 1], allowMoves=nothing))
    assert {len(info["pv"]) for info in first["moveInfos"]} == {1}
    assert (second["moveInfos"], second["rootInfo"]["currentPlayer"]) == ([], "W")


def test_the_initial_player_moves_at_turn_zero(nets):
    [reply] = answers(nets, query(moves=[["B", "E5"]], initialPlayer="W", analyzeTurns=[0]))
    assert reply["rootInfo"]["currentPlayer"] == "W"
    assert reply["rootInfo"]["scoreLead"] < -8


def test_the_selection_value_falls_with_the_order(nets):
    [reply] = answers(nets, query(moves=[["B", "E5"]], maxVisits=100))
    values = [info["playSelectionValue"] for info in reply["moveInfos"]]
    assert len(values) > 3
    assert values == sorted(set(values), reverse=True)


@pytest.mark.parametrize(
    "line", ["B1 A2 C2 B2 D1 D4 A1 C1 B1", "A1 A2 E5 B2 E4 C1 B1", "B1 C1 A2 D2 B3 C3 C2 B2 C2"]
)
def test_the_client_is_the_referee(nets, line):
    [reply] = answers(nets, query(moves=[["BW"[ply % 2], move] for ply, move in enumerate(line.split())]))
    assert reply["moveInfos"]


def test_what_is_ignored_is_warned_of(nets):
    settings = {"maxVisit": 3, "wideRootNoise": 0, "maxPlayouts": 5}
    *warnings, reply = answers(nets, query(rules="aga-button", overrideSettings=settings))
    assert [one["field"] for one in warnings] == ["overrideSettings", "rules"]
    assert "maxVisit," in warnings[0]["warning"]
    assert reply["rootInfo"]["visits"] == 5


def test_a_long_query_with_reports_outlasts_the_input(nets, monkeypatch):
    monkeypatch.setattr(server, "_ENDLESS_VISITS", 300)
    last = answers(nets, query(maxVisits=300, reportDuringSearchEvery=0.01))[-1]
    assert (last["isDuringSearch"], last["rootInfo"]["visits"]) == (False, 300)


@pytest.mark.slow
def test_pondering_ends_when_its_client_has_gone():
    with subprocess.Popen([*SAI, "analysis"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(as_lines(query(maxVisits=10**7, reportDuringSearchEvery=0.05)).encode())
        process.stdin.close()
        assert json.loads(process.stdout.readline())["isDuringSearch"]
        process.stdout.close()
        assert process.wait(60) == 1  # which KaTrain takes as deliberate


ODD_TEXT = st.sampled_from(["\ud800", "", "B", "pass", "moves", "player", "maxTime", "ko", "terminate"])
ODD_JSON = st.recursive(
    ODD_TEXT | st.sampled_from([None, True, 0, 1, -1, 0.5, -(10**400), float("nan")]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(ODD_TEXT, inner, max_size=2),
    max_leaves=4,
)
FIELDS = [*(field.alias for field in Request.model_fields.values()), "action", "turnNumbers", "\ud800"]


@settings(max_examples=400)
@given(st.dictionaries(st.sampled_from(FIELDS), ODD_JSON, min_size=1, max_size=2))
@example({"\ud800": 1})
@example({"overrideSettings": {"\ud800": 1}})
def test_no_value_of_any_field_stops_the_engine(nets, fields):
    small = query(boardXSize=3, boardYSize=3, maxVisits=1)
    assert {one.get("id") for one in answers(nets, small | fields, small | {"id": "next"})} > {"next"}


def test_each_turn_of_a_long_game_replays_only_a_little_of_it(nets, monkeypatch):
    played = counting_plays(monkeypatch)
    moves = [["BW"[ply % 2], "pass"] for ply in range(400)]
    turns = list(range(400))[::-1]
    assert (
        len(answers(nets, query(moves=moves, analyzeTurns=turns, maxVisits=1, boardXSize=3, boardYSize=3)))
        == 400
    )
    assert len(played) < 30 * 400


@pytest.mark.parametrize(
    ("bad", "field", "cause"),
    [
        ("{", None, "not JSON"),
        ("[]", None, "JSON object"),
        ("x" * (server.MAX_LINE_BYTES + 5), None, "longer than"),
        (query(moves=[["B", "E5"], ["W", "E5"]]), "moves", "Illegal move 1"),
        (query(komi=float("nan")), "komi", "finite"),
        (query(boardYSize=7), "boardYSize", "square"),
        (query(boardXSize=25, boardYSize=25), "boardXSize", "19"),
        (query(rules="chess"), "rules", "no rules named"),
        (query(analyzeTurns=[1]), "analyzeTurns", "from 0 to 0"),
        (query(initialStones=[["B", "pass"]]), "initialStones", "pass"),
        (query(overrideSettings={"maxTime": "soon"}), "maxTime", "number"),
        ({"id": "one", "action": "dance"}, "action", "terminate"),
    ],
    ids=range(12),
)
def test_a_bad_line_gets_an_error_and_the_engine_goes_on(nets, bad, field, cause):
    error, reply = answers(nets, bad, query("next", maxVisits=1))
    assert (error.get("field"), error.get("id")) == (field, field and "one")
    assert cause in error["error"]
    assert reply["moveInfos"][0]["pv"]


def test_input_waits_while_too_many_queries_do(nets, monkeypatch):
    monkeypatch.setattr(server, "MAX_WAITING_BYTES", 5000)
    replies = answers(nets, *(query(str(number), priority=number, maxVisits=2) for number in range(60)))
    order = [int(reply["id"]) for reply in replies]
    assert sorted(order) == list(range(60))
    assert all(
        number <= place + 5 for place, number in enumerate(order)
    )  # none overtook more than were let in


@pytest.mark.slow
def test_pondering_shares_its_time_and_ends_when_told():
    with contextlib.closing(GtpClient([*SAI, "analysis", "--threads=1"], stderr=subprocess.PIPE)) as client:

        def replies_until(is_last):
            found = [json.loads(client.line())]
            while not is_last(found[-1]):
                found.append(json.loads(client.line()))
            return found

        endless = {"maxVisits": 10**7, "reportDuringSearchEvery": 0.05}
        client.write(
            as_lines(query("ponder", priority=100, **endless), query("never", priority=50, **endless))
        )
        assert replies_until(lambda _: True)[0]["isDuringSearch"]
        client.write(as_lines(query("low", priority=-100, surprise=1)))
        found = replies_until(lambda one: one["id"] == "low" and "warning" not in one)
        assert "surprise" in [one.get("field") for one in found]
        client.write(as_lines({"id": "stop", "action": "terminate_all"}))
        *_, echo, pondered, never = replies_until(lambda one: one["id"] == "never")
        assert echo == {"id": "stop", "action": "terminate_all"}
        assert (pondered["isDuringSearch"], pondered["rootInfo"]["visits"] > 1, never["noResults"]) == (
            False,
            True,
            True,
        )
        client.process.stdin.close()
        assert client.process.wait(30) == 0
        assert "ready" in client.process.stderr.read()
        client.process.stdin = None


@pytest.mark.slow
def test_katago_s_command_line_works_and_open_queries_are_finished(tmp_path):
    (tmp_path / "analysis.cfg").write_text("# limits\nmaxVisits = 7\nnumAnalysisThreads = 2\n")
    options = "-model", "x.bin.gz", "-config", tmp_path / "analysis.cfg", "-override-config", "homeDataDir=x"
    lines = as_lines({"id": "v", "action": "query_version"}, query(maxVisits=None))
    version, reply = map(json.loads, sai("analysis", *options, input=lines).stdout.splitlines())
    assert (version["version"].count("."), reply["rootInfo"]["visits"]) == (2, 7)
