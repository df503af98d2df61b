"""A run as it stands, read from its directory or from its Redis."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from redis.exceptions import RedisError

from sai_common.base.errors import SaiError
from sai_common.base.files import read_document
from sai_common.base.urls import is_url, with_password
from sai_common.bus.connection import Bus
from sai_common.bus.exclusive import is_locked
from sai_common.config.training import BudgetConfig
from sai_common.net.file import Net
from sai_common.run.budget import is_finished, spent_share
from sai_common.run.identity import RUN_DOCUMENT
from sai_common.run.locate import open_net
from sai_common.run.store import Totals
from sai_services.local.listening import stored_password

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
        hidden = ("komi_sum", "komi_square_sum", "generation", "ending")
        budget = BudgetConfig.model_construct(**run.get("config", {}).get("budget", {}))
        return {
            "run": run.get("id"),
            "board": run.get("config", {}).get("board"),
            "preset": run.get("preset"),
            "live": self.live,
            "finished": is_finished(run, scheduler),
            "paused": bool(orders.get("paused")),
            "budget": budget.limits,
            "budget_spent": spent_share(trainer, budget),
            **{
                name: value for name, value in (Totals().model_dump() | trainer).items() if name not in hidden
            },
            "generation": scheduler.get("generation") or 0,
            **{name: scheduler.get(name) for name in ("net", "fair_komi", "beta")},
            **{name: orders.get(name) for name in ("visits", "limit")},
            "scores_itself": bool(run.get("config", {}).get("evaluation", {}).get("compute_share", 1)),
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
    # Lent workers and servers outlive a run, and wait for it to come back.
    is_live = any(process["service"] in ("scheduler", "trainer") for process in services)
    return Snapshot(documents, is_live, services, int(await bus.redis.get(bus.key("dead_letter_count")) or 0))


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


async def _best_in_redis(url: str, namespace: str) -> Net:
    async with connected(url, namespace) as bus:
        best = await bus.best()
        if net := best and await bus.fetch_net(best.net):
            return net
    raise SaiError(f"Redis at {bus.description} holds no net under the namespace {namespace}")


def read_best_net(source: str, namespace: str) -> Net:
    """`source` is a Redis URL, or any other name of a net."""
    return asyncio.run(_best_in_redis(source, namespace)) if is_url(source) else open_net(source)


def read_snapshot(source: str, namespace: str, names: tuple[str, ...] = STATUS_DOCUMENTS) -> Snapshot:
    """`source` is a run directory or a Redis URL."""
    if is_url(source):
        return asyncio.run(_from_url(source, namespace, names))
    snapshot = from_directory(Path(source), names)
    local = read_document(Path(source) / LOCAL_DOCUMENT) if snapshot.live else None
    if local and local["redis_url"]:
        with contextlib.suppress(SaiError):  # the files are enough
            password = stored_password(Path(source)) if local.get("listens") else None
            url = with_password(local["redis_url"], password)
            shared = asyncio.run(_from_url(url, local["namespace"], STATUS_DOCUMENTS))
            snapshot.services, snapshot.dead_letters = shared.services, shared.dead_letters
    return snapshot
