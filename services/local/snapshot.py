"""A run as it stands, read from its directory or from its Redis."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from redis.exceptions import RedisError

from sai_common.bus.connection import Bus
from sai_common.bus.exclusive import is_locked
from sai_common.errors import SaiError
from sai_common.files import read_document
from sai_common.run.identity import RUN_DOCUMENT
from sai_common.run.store import Totals

LOCK_FILE, LOCAL_DOCUMENT = "lock", "local.json"
STATUS_DOCUMENTS = (RUN_DOCUMENT, "scheduler/status", "trainer/status", "evaluator/status")
ALL_DOCUMENTS = (*STATUS_DOCUMENTS, "trainer/history", "trainer/samples")


@dataclass
class Snapshot:
    """A run's documents and processes at one moment."""

    documents: dict[str, dict[str, Any]]
    live: bool
    services: list[dict[str, Any]]
    dead_letters: int | None = None

    def status(self) -> dict[str, Any]:
        run, scheduler, trainer, evaluator = (self.documents[name] for name in STATUS_DOCUMENTS)
        scored = [item for item in evaluator.get("evaluations", []) if item["panel"] == evaluator["panel"]]
        latest = scored[-1] if scored else {}
        orders = next((process for process in self.services if process["service"] == "scheduler"), {})
        hidden = ("komi_sum", "komi_square_sum", "generation")
        return {
            "run": run.get("id"),
            "board": run.get("config", {}).get("board"),
            "preset": run.get("preset"),
            "live": self.live,
            **{
                name: value for name, value in (Totals().model_dump() | trainer).items() if name not in hidden
            },
            "generation": scheduler.get("generation") or 0,
            **{name: scheduler.get(name) for name in ("net", "fair_komi", "beta")},
            **{name: orders.get(name) for name in ("visits", "limit")},
            "panel": evaluator.get("panel"),
            "panel_is_own": evaluator.get("panel_is_own"),
            **{
                f"panel_{name}": latest.get(name)
                for name in ("score", "margin", "maximum", "games", "generation")
            },
            **{name: latest.get(name) for name in ("elo", "elo_margin", "gain", "gain_margin", "gain_since")},
            "dead_letters": self.dead_letters,
            "services": self.services,
        }


async def from_bus(bus: Bus, names: tuple[str, ...] = STATUS_DOCUMENTS) -> Snapshot:
    documents = {name: await bus.document(name) or {} for name in names}
    services = await bus.presence()
    return Snapshot(
        documents, bool(services), services, int(await bus.redis.get(bus.key("dead_letter_count")) or 0)
    )


@contextlib.asynccontextmanager
async def connected(url: str, namespace: str) -> AsyncIterator[Bus]:
    """For commands: any failure of Redis is one clear line."""
    bus = Bus(url, namespace)
    try:
        await bus.check()
        yield bus
    except RedisError as error:
        raise SaiError(f"Redis at {bus.description} failed: {error}") from error
    finally:
        await bus.close()


async def _from_url(url: str, namespace: str, names: tuple[str, ...]) -> Snapshot:
    async with connected(url, namespace) as bus:
        snapshot = await from_bus(bus, names)
    if not snapshot.documents[RUN_DOCUMENT]:
        raise SaiError(f"Redis at {bus.description} holds no run under the namespace {namespace}")
    return snapshot


def from_directory(directory: Path, names: tuple[str, ...] = STATUS_DOCUMENTS) -> Snapshot:
    documents = {name: read_document(directory / f"{name}.json") or {} for name in names}
    if not documents[RUN_DOCUMENT]:
        raise SaiError(f"{directory} is not a run directory")
    return Snapshot(
        documents, is_locked(directory / LOCK_FILE) or is_locked(directory / "trainer" / LOCK_FILE), []
    )


def is_redis_url(source: str) -> bool:
    return source.startswith(("redis://", "rediss://", "unix://"))


def locate(run: str | None, redis_url: str | None) -> str:
    if not (source := run or redis_url):
        raise SaiError("name a run directory, or give --redis-url")
    return source


def read_snapshot(source: str, namespace: str, names: tuple[str, ...] = STATUS_DOCUMENTS) -> Snapshot:
    """`source` is a run directory or a Redis URL."""
    if is_redis_url(source):
        return asyncio.run(_from_url(source, namespace, names))
    snapshot = from_directory(Path(source), names)
    local = read_document(Path(source) / LOCAL_DOCUMENT) if snapshot.live else None
    if local and local["redis_url"]:
        with contextlib.suppress(SaiError):  # the files are enough
            shared = asyncio.run(_from_url(local["redis_url"], local["namespace"], STATUS_DOCUMENTS))
            snapshot.services, snapshot.dead_letters = shared.services, shared.dead_letters
    return snapshot
