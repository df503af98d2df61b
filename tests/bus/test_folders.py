"""Files through Redis, and whole runs by `sai pull`."""

import asyncio
import contextlib
import random
import shutil
from types import SimpleNamespace

import pytest

from sai_common.base.errors import SaiError
from sai_common.base.files import write_atomically
from sai_common.bus import folders
from sai_common.bus.connection import Bus
from sai_common.bus.tasks import cancel_all
from sai_common.run.paths import RunPaths, has_run
from sai_services.remote import pulling
from tests.support.presence import process
from tests.support.processes import ROOT, refusal

SERVICES = ("scheduler", "trainer", "evaluator")


@pytest.fixture
def source(tmp_path, monkeypatch):
    monkeypatch.setattr(folders, "PAGE_BYTES", 4096)
    return shutil.copytree(ROOT / "tests" / "released" / "0.2.0" / "run", tmp_path / "source")


def while_served(server, source, scenario, services=SERVICES):
    async def repeat(step):
        while True:
            await step()

    async def main():
        bus = Bus(server.url, "sai")
        await bus.redis.hset(
            "sai:documents", "scheduler/run", (source / "scheduler" / "run.json").read_bytes()
        )
        for name in services:
            await bus.announce_presence(process(name))
        tasks = [
            asyncio.create_task(repeat(folders.FolderServer(bus, name, source / name).serve))
            for name in services
        ]
        try:
            return await scenario(bus)
        finally:
            await cancel_all(tasks)
            await bus.close()

    return asyncio.run(main())


def pull(server, source, copy, advance=lambda: None, services=SERVICES):
    def scenario(_):
        screen = SimpleNamespace(note=print, progress=lambda *_: contextlib.nullcontext(advance))
        return pulling.pull(server.url, "sai", copy, screen)

    return while_served(server, source, scenario, services)


def contents(run):
    return {path.relative_to(run): path.read_bytes() for path in run.glob("*/**/*") if path.is_file()}


@pytest.mark.parametrize("size", [0, 1, 4096, 8192, 10_000])
def test_a_file_arrives_whole_though_it_is_replaced_between_pages(redis_server, source, monkeypatch, size):
    data, path, ask = random.Random(size).randbytes(size), source / "trainer" / "some", folders._ask
    path.write_bytes(data)

    async def ask_then_replace(*arguments):
        page = await ask(*arguments)
        write_atomically(path, b"newer" * 9999)
        return page

    monkeypatch.setattr(folders, "_ask", ask_then_replace)
    assert (
        while_served(redis_server, source, lambda bus: folders.fetch_file(bus, "trainer", "some"))[1] == data
    )


def test_only_files_inside_the_folder_are_sent(redis_server, source):
    async def scenario(bus):
        names = ["../scheduler/run.json", str(source / "scheduler" / "run.json"), "games", "absent", "a\0"]
        return [await folders.fetch_file(bus, "trainer", name) for name in names]

    assert while_served(redis_server, source, scenario) == [None] * 5


def test_a_pull_is_interrupted_resumed_and_brought_up_to_date(redis_server, source, tmp_path):
    copy, steps = tmp_path / "copy", iter(range(14))
    with pytest.raises(RuntimeError):
        pull(redis_server, source, copy, lambda: next(steps))
    assert not has_run(copy)
    assert len(contents(copy)) == 7  # of the 14 that were fetched, the others were to be written last
    assert pull(redis_server, source, copy).files == len(contents(source)) - 7
    assert contents(copy) == contents(source)
    [old_games] = (source / "trainer" / "games").iterdir()
    old_games.rename(old_games.with_name("00000002.games"))  # as if retention had taken it
    write_atomically(source / "trainer" / "history.json", b"{}")
    assert [pull(redis_server, source, copy).files for _ in range(2)] == [2, 0]
    assert contents(copy).items() - contents(source).items() == {
        (old_games.relative_to(source), (source / "trainer" / "games" / "00000002.games").read_bytes())
    }


def test_a_pull_replaces_nothing_that_it_did_not_bring(redis_server, source, tmp_path, monkeypatch):
    copy, before = tmp_path / "copy", contents(source)
    assert "it holds other files" in refusal("pull", redis_server.url, source)
    assert "holds no run" in refusal("pull", redis_server.url, copy)
    assert (contents(source), copy.exists()) == (before, False)
    monkeypatch.setattr(pulling, "_PATIENCE_S", 0)
    with pytest.raises(SaiError, match="the evaluator is not running"):
        pull(redis_server, source, copy, services=SERVICES[:2])
    pull(redis_server, source, copy)
    (copy / "trainer" / "games" / "00000002.games").write_text("trained on at home")
    with pytest.raises(SaiError, match=r"00000002\.games has changed"):
        pull(redis_server, source, copy)
    with pytest.raises(SaiError, match="is a copy of run"):
        pull(redis_server, ROOT / "tests" / "released" / "0.1.0" / "run", copy)


@pytest.mark.parametrize("lost", ["games", "net", "other games"])
def test_a_run_that_was_set_back_does_not_destroy_the_later_copy(redis_server, source, tmp_path, lost):
    copy, [games] = tmp_path / "copy", RunPaths(source).games.iterdir()
    pull(redis_server, source, copy)
    before = contents(copy)
    if lost == "net":
        max(RunPaths(source).kept_nets().values()).unlink()
    elif lost == "games":
        games.write_bytes(games.read_bytes()[: games.stat().st_size // 2])
    else:
        games.write_bytes(2 * (ROOT / "tests/released/0.1.0/run/trainer/games" / games.name).read_bytes())
    with pytest.raises(SaiError, match="set back to an earlier state"):
        pull(redis_server, source, copy)
    assert contents(copy) == before


def test_half_a_copy_is_not_trained_on(redis_server, source, tmp_path):
    copy, steps = tmp_path / "copy", iter(range(3))
    with pytest.raises(RuntimeError):
        pull(redis_server, source, copy, lambda: next(steps))
    before = sorted(copy.rglob("*"))
    assert "half a copy" in refusal("train", "--dir", copy)
    assert "half a copy" in refusal("service", "scheduler", "--dir", copy, "--redis-url", redis_server.url)
    assert sorted(copy.rglob("*")) == before
