import contextlib
import io
import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from sai_common.engine.loaded_net import Nets
from sai_common.engine.player import Player
from sai_common.go.records.sgf import parse_sgf
from sai_common.search.agents import engine_search
from sai_services.gtp.commands import GtpEngine
from sai_services.gtp.protocol import Connection
from tests.support.gtp_client import GtpClient
from tests.support.nets import random_net
from tests.support.processes import SAI, missing, refusal, sai, tool

HERE = Path(__file__).parent
CASES = [
    block.splitlines()
    for name in ("cases.txt", "rules-cases.txt")
    for block in (HERE / name).read_text().strip().split("\n\n")
]


@pytest.fixture(scope="module")
def process():
    with contextlib.closing(GtpClient.sai()) as client:
        yield client


@pytest.fixture
def engine(process):
    process.ask("kata-set-rules area", "boardsize 7", "clear_board", "komi 9", "kgs-time_settings none")
    process.ask("lz-setoption name visits value 60", "lz-setoption name lambda value 0.5")
    return process


def report_fields(line):
    """For each candidate, its fields by name."""
    candidates = [part.split() for part in line.partition(" ownership ")[0].split("info ")[1:]]
    return [dict(zip(words[: words.index("pv") : 2], words[1::2], strict=False)) for words in candidates]


def first_report(engine, command):
    engine.write(f"7 {command}\n")
    assert engine.line() == "=7"
    line = engine.line()
    engine.write("\n")
    engine.reply()
    return line


def stones(engine, colour):
    return sorted(engine.ask(f"list_stones {colour}").split())


@pytest.mark.parametrize("case", CASES, ids=[case[0].lstrip("# ") for case in CASES])
def test_transcript(engine, case):
    for step in case[1:]:
        command, _, expected = (part.strip() for part in step.partition("=>"))
        reply = re.sub(" +", " ", engine.send(command.replace("@/", f"{HERE}/")))
        if command.startswith(("list_stones", "final_status_list")):
            reply = " ".join([reply[:1], *sorted(reply[1:].split())])
        assert re.fullmatch(expected or "=.*", reply, re.I | re.S), f"{command}: {reply}"


def test_what_programs_check_at_start(engine):
    assert engine.ask("name").startswith("SAI")
    assert engine.ask("version").split()[0] == "0.17"
    commands = engine.ask("list_commands").splitlines()
    assert commands[0] == "protocol_version"
    assert all(engine.ask(f"known_command {command}") == "true" for command in commands)


def test_no_malformed_command_breaks_the_session(engine, tmp_path):
    engine.ask("play b D4")
    careless = {"quit", "clear_board", "undo", "printsgf", "lz-analyze", "kata-analyze"}
    for command in set(engine.ask("list_commands").splitlines()) - careless:
        for arguments in ("x", "nan", "1e999", "b x", "\u00b2 \u0661", "x " * 9, "name visits value -1"):
            assert engine.send(f"{command} {arguments}")[0] in "=?"
    assert engine.send("play b " + "A" * 100_000).startswith("? the line is longer")
    assert engine.send(f"printsgf {tmp_path}/no/folder.sgf").startswith("?")
    assert engine.send("\t5  list_stones\tBLACK # comment\r") == "=5 D4"


def test_the_shipped_net_opens_in_the_centre(engine):
    assert engine.ask("genmove b") == "D4"


def test_a_change_of_komi_counts_at_once(engine):
    def black_win_rate(komi):
        engine.ask(f"komi {komi}")
        return int(report_fields(first_report(engine, "lz-analyze b 5"))[0]["winrate"])

    assert black_win_rate(-3) > 8000 > 2000 > black_win_rate(30)


def test_reports_take_the_right_view(engine):
    engine.ask("komi 0", "play b D4")
    lz, kata = (report_fields(first_report(engine, f"{family}-analyze 10"))[0] for family in ("lz", "kata"))
    assert int(lz["areas"]) == pytest.approx(-1e4 * float(lz["scoreLead"]), abs=100)
    assert float(kata["scoreLead"]) == pytest.approx(-9, abs=3)  # White's view
    assert "." in kata["winrate"]


@pytest.mark.parametrize(("size", "line"), [(7, "D4"), (7, "D4 D5 E5"), (9, "E5 C4 G4")])
def test_the_lead_does_not_drift_with_komi(engine, size, line):
    def alpha_at(komi):
        engine.ask("lz-setoption name visits value 250", f"boardsize {size}", f"komi {komi}")
        engine.ask(*(f"play {'bw'[ply % 2]} {move}" for ply, move in enumerate(line.split())))
        report = engine.ask("kata-genmove_analyze w 100000").splitlines()[-2]
        return komi - float(report_fields(report)[0]["scoreLead"])

    even = round(alpha_at(8))
    # A mean, because two searches at one komi differ too.
    drifts = [alpha_at(even + offset) - alpha_at(even - offset) for offset in range(10, 18)]
    assert sum(map(abs, drifts)) / len(drifts) < 1


def test_no_move_is_shown_above_the_best(engine):
    for colour in "bw" * 6:
        report = engine.ask(f"kata-genmove_analyze {colour} 100000 minmoves 10").splitlines()[-2]
        for name in ("scoreLead", "winrate"):
            values = [float(fields[name]) for fields in report_fields(report)]
            assert values[0] == max(values)


def test_a_region_s_lines_do_not_end_the_game(engine):
    engine.ask("play b D4", "play w D5", "lz-setoption name visits value 400")
    region = "E4:F5"
    report = engine.ask(
        f"kata-genmove_analyze b 100000 allow b {region} 999 allow w {region} 999"
    ).splitlines()[-2]
    assert float(report_fields(report)[0]["scoreLead"]) == pytest.approx(0, abs=3)
    assert set(re.findall(r" ([A-G]\d|pass)\b", report)) <= {"E4", "E5", "F4", "F5"}


def test_variety_makes_games_differ(engine):
    engine.ask("boardsize 9", "komi 7", "lz-setoption name variety value 0.5")
    games = {
        (engine.ask("clear_board"), *(engine.ask(f"genmove {colour}") for colour in "bw" * 5))
        for _ in range(6)
    }
    engine.ask("lz-setoption name variety value 0")
    assert len(games) >= 5


def test_nothing_is_analysed_after_a_refused_size(engine):
    assert engine.send("boardsize 25") == "? unacceptable size"
    for command in ("lz-analyze 10", "kata-genmove_analyze b", "heatmap"):
        assert engine.send(command).startswith("? boardsize 25 was refused")
    engine.ask("boardsize 2")
    assert "info move" in first_report(engine, "lz-analyze 1")


def test_a_net_far_from_its_size_says_so_once(tmp_path):
    random_net(7).save(tmp_path / "net")
    result = sai(
        "gtp", "--net", tmp_path / "net", input="boardsize 8\nboardsize 13\nboardsize 19\nboardsize 13\n"
    )
    assert result.stdout.split() == ["="] * 4
    assert re.findall(r"on (\w+) it may be weaker", result.stderr) == ["13x13"]


def test_ownership_runs_from_the_top_left_for_the_analysed_player(engine, tmp_path):
    (tmp_path / "game.sgf").write_text("(;SZ[7]AB[ad:gd]AW[ae:ge])")
    engine.ask(f"loadsgf {tmp_path}/game.sgf")
    line = first_report(engine, "kata-analyze w interval 1 ownership true")
    ownership = [float(word) for word in line.partition(" ownership ")[2].split()]
    assert len(ownership) == 49
    assert max(ownership[:28]) < 0 < min(ownership[28:])


def test_allow_avoid_and_move_counts(engine):
    def moves(options):
        return {fields["move"] for fields in report_fields(first_report(engine, f"lz-analyze b 5 {options}"))}

    assert moves("allow b A1:B2,pass 1 minmoves 50") == {"A1", "A2", "B1", "B2", "pass"}
    assert "D4" not in moves("avoid b D4,resign 1")
    assert moves("maxmoves 1") == {"D4"}
    assert engine.ask("lz-genmove_analyze b 100 allow b G7 1").endswith("play G7")


def test_a_command_in_the_same_write_ends_the_stream(engine):
    engine.write("1 lz-analyze 10\n2 name\n")
    assert engine.reply().startswith("=1")
    assert engine.reply() == "=2 SAI"


def test_one_visit_plays_a_whole_game_and_still_reports(engine):
    engine.ask("lz-setoption name visits value 1")
    assert "info move" in engine.ask("kata-genmove_analyze b 1000")
    assert int(report_fields(first_report(engine, "lz-analyze 20"))[0]["visits"]) > 1
    moves = [engine.ask(f"genmove {'wb'[turn % 2]}") for turn in range(70)]
    assert "pass" in moves
    assert parse_sgf(engine.ask("printsgf").encode()).problem is None


def test_handicap(engine):
    assert engine.ask("fixed_handicap 4") == "C3 E5 C5 E3"
    assert engine.send("fixed_handicap 2") == "? board not empty"
    assert engine.send("undo") == "? cannot undo"
    assert engine.ask("genmove w") != "resign"
    engine.ask("clear_board")
    assert engine.send("fixed_handicap 5").startswith("?")
    assert engine.send("set_free_handicap C3 C3").startswith("?")
    assert sorted(engine.ask("place_free_handicap 6").split()) == stones(engine, "b")
    assert len(stones(engine, "b")) == 6


def test_it_captures_before_it_passes_if_the_count_could_lose(engine):
    engine.ask(f"loadsgf {HERE}/sgf/dead-stone.sgf")
    for _ in range(12):
        engine.ask("play w pass")
        if engine.ask("genmove b") == "pass":
            break
    else:
        pytest.fail("it never passed")
    assert "B4" not in stones(engine, "w")
    assert engine.ask("final_score").startswith("B+")


def test_it_passes_back_in_a_finished_game_but_cleans_up_when_asked(engine):
    engine.ask(f"loadsgf {HERE}/sgf/dead-stone.sgf", "komi -20", "play w pass")
    assert engine.ask("reg_genmove b") == "pass"
    assert engine.ask("kgs-genmove_cleanup b") != "pass"


def test_a_resignation_is_not_a_move(engine):
    engine.ask(
        f"loadsgf {HERE}/sgf/dead-stone.sgf", "play b A1", "play w G1", "play b A7", "play w G7", "play b C1"
    )
    assert engine.ask("komi -70", "genmove w") == "resign"
    engine.ask("undo")
    assert "C1" not in stones(engine, "b")


def test_a_bar_on_one_player_holds_for_its_whole_depth(engine):
    report = engine.ask("kata-genmove_analyze b 100000 allow w A1:A7 8").splitlines()[-2]
    assert float(report_fields(report)[0]["scoreLead"]) > 8


def test_rules_that_are_not_all_played_are_warned_of():
    commands = "kata-set-rules aga-button\nkata-set-rules japanese\nkata-set-rule tax NONE\n"
    result = sai("gtp", "--rules=koSIMPLEscoreAREAtaxALLsui0", input=commands)
    assert result.stdout.split() == ["="] * 3
    assert re.findall(r"button|not \w+$", result.stderr, re.M) == ["not ALL", "button", "not NONE"]


def test_a_draw_is_zero(engine):
    assert engine.ask("komi 0", "final_score") == "0"


@pytest.mark.slow
def test_another_size_is_refused_with_advice_and_stdout_stays_clean(tmp_path):
    random_net(5, "single", "history18").save(tmp_path / "net")
    commands = "boardsize 19\nboardsize 5\nkata-genmove_analyze b ownership true\nfinal_score\n"
    result = sai("gtp", "--net", tmp_path / "net", "--visits=5", input=commands)
    assert re.fullmatch(r"\? unacceptable size\n\n= \n\n=\n(info .*\n)+play \w+\n\n= \S+\n\n", result.stdout)
    assert "sai train --board 19" in result.stderr
    assert "cannot read the net" in refusal("gtp", "--net", tmp_path / "missing")


def test_clear_cache_makes_the_net_answer_afresh(monkeypatch):
    nets, asked = Nets(random_net(5)), []
    net = nets.on_board(5)
    evaluate = net.evaluate
    monkeypatch.setattr(net, "evaluate", lambda packed: asked.append(len(packed)) or evaluate(packed))
    connection = Connection(io.BytesIO(), io.BytesIO())
    handlers = GtpEngine(nets, Player(net, engine_search(), 1), connection, "", "", None).handlers
    for command, evaluations in (("clear_cache", 1), ("clear_board", 1), ("clear_cache", 2)):
        handlers[command]([])
        handlers["heatmap"]([])
        assert sum(asked) == evaluations


def test_the_first_start_says_that_it_compiles(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    with contextlib.closing(GtpClient.sai(stderr=subprocess.PIPE)) as client:
        assert "compiling" in client.process.stderr.readline()


def test_sabaki_s_own_client():
    if not (HERE / "sabaki" / "node_modules").is_dir() or not shutil.which("node"):
        missing("@sabaki/gtp (npm install --prefix tests/gtp/sabaki)")
    command = [tool("node"), HERE / "sabaki" / "session.js", *SAI, "gtp", "--visits=30"]
    seen = json.loads(subprocess.run(command, capture_output=True, check=True, timeout=120).stdout)
    assert seen["white"].split() == ["C5"]
    assert sorted(seen["black"].split()) == ["C3", "E4", "E5"]
    assert seen["komi"] == "0.5"
    assert all(report_fields(line) for line in seen["analysis"])
    assert re.search(r"info move .*\nplay [A-G][1-7]$", seen["generated"])
