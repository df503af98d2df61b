"""Every command and flag that the manual shows, from an empty folder."""

import json
import os
import re
import shlex

import pytest

from tests.support.processes import (
    ROOT,
    SAI,
    TINY,
    fetch,
    free_port,
    gnu_go,
    running,
    sai,
    sai_json,
    wait_until,
)

# In order: later lines use what earlier ones made.
COMMANDS = """
compile
check my.toml
train --dir runs/a --board 5 --steps 20 --config my.toml --seed 2 --set service.tensorboard=true
train --dir runs/b --board 5 --nodes 2e4 --config my.toml --set selfplay.start_positions=games/
train --dir runs/c --board 5 --games 60 --config my.toml --preset paper
train --dir runs/d --board 9 --minutes 0.1 --from shipped
train --dir runs/e --board 9 --from shipped --no-start
check my.toml --run runs/a
status runs/a --json
report runs/a --html report.html
report runs/a runs/b --x steps --positions game.sgf --json
learn runs/a games/ --dir runs/student --steps 5 --seed 1 --threads 1 --board 5 --set net.tied=true --json
report runs/a runs/b --figures figures
fork runs/a --generation 1 --dir runs/fork
experiment arms.toml --dir runs/arms --check --json
experiment arms.toml --dir runs/arms --index 0
experiment arms.toml --dir runs/arms
export runs/arms curves.csv
export runs/a a.safetensors
export runs/b b.safetensors
export runs/a games.sgf --last 5
export runs/c weights.txt.gz
import weights.txt.gz c.safetensors
panel show --board 9
panel build a.safetensors b.safetensors c.safetensors --out my-panel --games 2 --visits 2
panel score runs/a --every 10 --panel my-panel --games 2
match runs/a runs/b shipped --games 2 --visits 2 --json
match runs/a runs/student --games 2 --seconds 0.01
match shipped GNU_GO --board 5 --games 2 --visits 2 --sgf match.sgf
analyze game.sgf --html review.html --sgf annotated.sgf --threads 1 --visits 4
analyze games.sgf --game 2 --move 1 --json --visits 4
analyze game.sgf --region A1:D4 --visits 4
analyze games/ game.sgf --out reviews --visits 4
gtp --net runs/a --threads 1 --visits 4 --stop-early --lambda 0 --margin-weight 0
gtp --name KataGo --rules japanese --variety 0.3 --capture-dead --visits 4
analysis
bench --seconds 2 --board 5 --net shipped --set worker.games=32 --train
"""
# These go on until they are stopped, or need one that does.
LISTEN = "train --dir run --board 5 --config my.toml --listen 127.0.0.1:0 --workers 0"
JOIN = "join URL --preset default --workers 1"
PULL = "pull URL copy"
PUSH = "push run URL"  # tests/faults/test_pushing.py runs it
PLAY = "play --port PORT --no-browser"
SERVICE = "service scheduler --dir own --exact-settings --stay-up"
SERVICE += " --redis-url URL --leaf-redis-url URL --mqtt-url BROKER"
INPUTS = {"gtp": "genmove b\n", "analysis": '{"id": "1", "action": "query_version"}\n'}
OTHER_PROGRAMS_FLAGS = {"--build-arg", "--disable-eviction", "--help"}
GAME = "(;SZ[5]KM[7];B[cc];W[bb])"


def flags_of(line):
    return set(re.findall(r"(?<!\S)--[a-z-]+", re.sub(r'"[^"]*"', "", line)))


def test_the_lines_here_cover_the_manual():
    manual = "\n".join(page.read_text() for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")])
    lines = [*COMMANDS.strip().splitlines(), LISTEN, JOIN, PULL, PUSH, PLAY, SERVICE]
    shown = re.findall(r"(?<!-n )(?<!generic )(?<!namespace )\bsai ((?:panel )?[a-z]+)\b([^`#\n]*)", manual)
    assert len(shown) > 50
    for command, rest in shown:
        own = [line for line in lines if f"{line} ".startswith(f"{command} ")]
        assert own, command
        assert flags_of(rest) <= flags_of(" ".join(own)), command
    assert set(re.findall(r"`(--[a-z-]+)", manual)) - OTHER_PROGRAMS_FLAGS <= flags_of(" ".join(lines))


@pytest.fixture
def home(tmp_path, kernels):
    settings = "".join(f"{name} = {json.dumps(value)}\n" for name, value in TINY.items())
    (tmp_path / "my.toml").write_text(settings)
    (tmp_path / "arms.toml").write_text(f"[arms.only]\nboard = 4\nbudget.steps = 10\n{settings}")
    (tmp_path / "games").mkdir()
    for name in ("game.sgf", "games/one.sgf"):
        (tmp_path / name).write_text(GAME)
    return tmp_path


@pytest.mark.slow
def test_the_commands_that_end_by_themselves(home):
    for line in COMMANDS.strip().splitlines():
        words = [shlex.join(gnu_go()) if word == "GNU_GO" else word for word in line.split()]
        result = sai(*words, cwd=home, input=INPUTS.get(words[0], ""))
        assert result.stdout or words[0] == "compile", line
        assert "Traceback" not in result.stderr, line
    a, b, c, d = (sai_json("status", home / "runs" / name) for name in "abcd")
    assert [run["finished"] for run in (a, b, c, d)] == [True, True, True, False]
    assert (a["steps"], b["nodes"] >= 20_000, c["games"], d["board"]) == (20, True, 60, 9)


@pytest.mark.slow
def test_the_commands_that_serve(home, redis_server):
    def serving(line, log, **words):
        return running(
            [*SAI, *(words.get(word, word) for word in line.split())], home / log, cwd=home, env=variables
        )

    variables, port = dict(os.environ), free_port()
    with serving(PLAY, "play.log", PORT=port):
        wait_until(lambda: fetch(port, "/"), "the page")
    with serving(SERVICE, "service.log", URL=redis_server.url, BROKER=f"mqtt://127.0.0.1:{free_port()}"):
        wait_until(lambda: redis_server.client.exists("sai:orders"), "the scheduler")
    with serving(LISTEN, "train.log"):
        printed = wait_until(
            lambda: re.search(r"=(\w+) sai join (\S+)", (home / "train.log").read_text()), "the line"
        )
        variables["SAI_REDIS_PASSWORD"], url = printed.groups()
        with serving(JOIN, "join.log", URL=url):
            wait_until(lambda: sai_json("status", home / "run")["games"], "the guest's games")
        sai(*PULL.replace("URL", url).split(), cwd=home, env=variables)
    assert sai_json("status", home / "copy")["games"] > 0
