"""The server of `sai play`, without a browser."""

import asyncio
import re
import subprocess
import threading

import psutil
import pytest
from sgfmill import sgf

from sai_common.engine.loaded_net import Nets
from sai_common.engine.position import Position
from sai_common.engine.search import EvenSearch
from sai_common.go.records.sgf import MAX_SGF_BYTES, parse_sgf
from sai_common.go.state import BLACK
from sai_common.search.agents import engine_search
from sai_services.web.engines import Engine
from sai_services.web.records import for_the_page
from tests.go.records.test_real_records import GIB, NGF, UGF
from tests.support.processes import SAI, refusal
from tests.web.page import GAME, START, WALLS
from tests.web.server import encoded, post


@pytest.mark.slow
def test_it_serves_only_its_own_pages_on_loopback_and_limits_uploads():
    command = [*SAI, "play", "--no-browser", "--port=0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            port = int(re.search(r"http://127\.0\.0\.1:(\d+)/", process.stdout.readline())[1])
            record = {"sgf": encoded(GAME)}
            assert post(port, "record", record, Origin=f"http://127.0.0.1:{port}")[0] == 200
            for headers in (
                {"Origin": "http://example.invalid"},
                {"Origin": "null"},
                {"Host": f"example.invalid:{port}"},
            ):
                assert post(port, "record", record, **headers)[0] == 403
            too_large = post(port, "review", b"", **{"Content-Length": 2 * MAX_SGF_BYTES})
            assert too_large == (413, {"error": "a file may be at most 4 MB"})
            assert post(port, "reply", b"{")[0] == 400
            connections = psutil.Process(process.pid).net_connections()
            assert [one.laddr.ip for one in connections if one.status == "LISTEN"] == ["127.0.0.1"]
            assert "already in use" in refusal("play", "--no-browser", f"--port={port}")
        finally:
            process.terminate()


def test_a_game_is_played_saved_counted_and_reviewed(server):
    game = {"start": START, "moves": WALLS}
    assert re.fullmatch("[A-G][1-7]", server.ask("reply", {"start": START})["move"])
    assert parse_sgf(server.ask("sgf", game | {"result": "B+R"})["sgf"].encode()).text("RE") == "B+R"
    judged = server.ask("count", game)
    corrected = server.ask("count", game | {"dead": ["G7"]})
    assert [(one["dead"], one["result"]) for one in (judged, corrected)] == [
        (["A1", "G7"], "B+6.5"),
        (["G7"], "W+15.5"),
    ]
    parts = server.ask("review", {"sgf": encoded(GAME)})
    assert [move["number"] for part in parts for move in part["moves"]] == list(range(1, 10))
    assert {part["length"] for part in parts} == {9}


@pytest.mark.parametrize("rules", ["Chinese", "Japanese", "AGA", "NZ", "Tromp-Taylor"])
def test_a_count_with_a_handicap_and_a_capture_adds_up(server, rules):
    walls = [f"{column}{row}" for row in range(1, 8) for column in "ED"]
    start = START | {"rules": rules, "steps": [{"set_up": {"A2": "X", "B1": "X", "B5": "X"}}], "to_move": "W"}
    count = server.ask(
        "count", {"start": start, "moves": [*walls, "A7", "A6", "pass", "B7", "pass", "pass"], "dead": []}
    )
    black, white = count["sides"]["B"], count["sides"]["W"]
    assert black["total"] - white["total"] == count["black_margin"]
    assert "other" not in black | white
    assert white.get("handicap") == {"Chinese": 3, "AGA": 2}.get(rules)
    assert black.get("prisoners") == (1 if rules == "Japanese" else None)
    assert (count["open"], count["neutral"]) == ([], [])


@pytest.mark.parametrize("rules", ["Chinese", "Japanese"])
def test_a_resumed_review_has_the_rest_of_the_moves_and_the_same_count(server, rules):
    walls = "".join(f";W[e{row}];B[d{row}]" for row in "abcdefg")
    record = f"(;SZ[7]KM[0.5]RU[{rules}]HA[3]AB[bb][bf][cd];W[aa];B[ab];W[];B[ba]{walls};W[];B[])"
    whole, resumed = (server.ask("review", {"sgf": encoded(record), "reviewed": known}) for known in (0, 17))
    moves, rest = ([move for part in parts for move in part["moves"]] for parts in (whole, resumed))
    assert rest == moves[17:]
    assert whole[-1]["count"] is not None
    for key in ("count", "komi", "warnings", "is_whole"):
        assert resumed[-1][key] == whole[-1][key]
    assert len(resumed) < 10


@pytest.mark.parametrize(
    ("record", "steps"),
    [
        ("(;SZ[7]B[dd];W[cc])", [(None, {}), ("", "D4"), ("0.0", "C5")]),
        ("(;SZ[7]HA[2];W[dd])", [(None, {"C3": "X", "E5": "X"}), ("", "D4")]),
        ("(;SZ[7];AB[aa];B[dd]AW[bb])", [(None, {"A7": "X", "B6": "O"}), ("", "D4")]),
        ("(;SZ[7];B[dd];W[dd];B[cc])", [(None, {}), ("", "D4")]),
        ("(;SZ[7](;C[a];AB[aa])(;AB[bb];W[zz];B[cc]))", [(None, {}), ("", {"A7": "X"}), ("", {"B6": "X"})]),
    ],
)
def test_an_odd_record_is_read_and_a_move_tried_at_its_start_is_saved_there(server, record, steps):
    nodes = server.ask("record", {"sgf": encoded(record)})["nodes"]
    assert [(node["parent"], node["step"].get("move", node["step"].get("set_up"))) for node in nodes] == steps
    tried = {"id": "t1", "parent": "", "colour": "W", "move": "G1", "comment": "a]b"}
    saved = server.ask("annotated", {"sgf": encoded(record), "tried": [tried]})["sgf"]
    again = server.ask("record", {"sgf": encoded(saved)})["nodes"]
    assert [node["step"] for node in again[:-1]] == [node["step"] for node in nodes]
    assert [again[-1][key] for key in ("parent", "comment", "is_main")] == ["", "a]b", False]


@pytest.mark.parametrize("record", [GIB, NGF, UGF])
def test_a_server_s_own_format_is_read_and_saved_as_sgf(server, record):
    read = server.ask("record", {"sgf": encoded(record)})
    saved = server.ask("annotated", {"sgf": encoded(record)})["sgf"]
    assert len(read["nodes"]) == len(parse_sgf(record.encode()).move_nodes) + 1 > 2
    assert (saved[:2], server.ask("record", {"sgf": encoded(saved)})["nodes"]) == ("(;", read["nodes"])


def test_an_unfinished_review_is_saved_as_far_as_it_came(server):
    record = {"sgf": encoded(GAME), "komi": 3.5}
    parts = server.ask("review", record)
    saved = server.ask("annotated", record | {"review": parts[1]})["sgf"]
    game = sgf.Sgf_game.from_string(saved)
    assert [node.has_property("V") for node in game.get_main_sequence()[1:4]] == [True, False, False]
    assert game.get_komi() == 3.5
    assert post(server.port, "annotated", {"sgf": encoded("(;SZ[7])"), "review": parts[1]})[0] == 400


def test_warnings_lose_only_their_advice_on_flags():
    assert for_the_page(["no komi; --komi sets it", "B+1; the record says a--b"]) == [
        "no komi",
        "B+1; the record says a--b",
    ]


def test_a_search_that_nobody_awaits_ends_and_a_review_gives_way():
    engine = Engine(Nets(None))
    reviewer, batches = Engine(Nets(None), gives_way_to=engine), {"own": 0, "review": 0}

    def search_for_ever(thread, name, has_begun):
        while True:
            search = EvenSearch(thread.net(7), engine_search(), 1000)
            search.look_at(Position(7, (), BLACK, 9.0))
            while search.think(1000):
                batches[name] += 1
                has_begun.set()
            search.net.clear_cache()

    async def begin(thread, name):
        task = asyncio.ensure_future(
            thread.run(search_for_ever, thread, name, has_begun := threading.Event())
        )
        await asyncio.to_thread(has_begun.wait)
        return task

    async def grows(name, more):
        goal = batches[name] + more
        while batches[name] < goal:
            await asyncio.sleep(0.01)

    async def check():
        review, own = await begin(reviewer, "review"), await begin(engine, "own")
        before = batches["review"]
        await grows("own", 60)
        assert batches["review"] < before + 10
        own.cancel()
        assert await engine.run(str, "free") == "free"
        await grows("review", 20)
        review.cancel()
        assert await reviewer.run(str, "free") == "free"

    asyncio.run(asyncio.wait_for(check(), 120))


def test_a_second_review_of_a_saved_one_takes_its_place(server):
    def saved(record, komi, parts=None):
        request = {"sgf": encoded(record), "komi": komi}
        found = server.ask("review", request)[:parts]
        review = found[-1] | {"moves": [move for part in found for move in part["moves"]]}
        return server.ask("annotated", request | {"review": review})["sgf"]

    def nodes(record):
        return [node.get_raw_property_map() for node in sgf.Sgf_game.from_string(record).get_main_sequence()]

    first = saved(GAME, 9)
    assert "BM" in first and "only the first" not in first
    assert nodes(saved(first, -20)) == nodes(saved(GAME, -20))
    assert nodes(half := saved(first, 9, 3)) == nodes(saved(GAME, 9, 3)) and "only the first 2 of 9" in half
    assert nodes(saved(half, 9)) == nodes(first)
