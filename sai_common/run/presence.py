"""What each live process says of itself with its heartbeat, and the scheduler's orders to the workers."""

import contextlib
import json
from collections.abc import Iterable
from typing import Any, Literal, TypeAlias, TypeVar

from pydantic import BaseModel, SerializerFunctionWrapHandler, ValidationError, model_serializer

Stage: TypeAlias = Literal["workers", "inference", "trainer", "bus", "cpu"]
STARTING = "its start-up"
"""What a process is `waiting_for` until it has started."""


class Orders(BaseModel):
    """What workers are to do, and what limits the run. It is also the scheduler's report."""

    visits: int
    paused: bool = False
    games_per_worker: int | None = None
    """None: any number."""
    limit: Stage | None = None


class WorkerReport(BaseModel):
    """Its counts run from the start of its process."""

    slots: int
    clock_s: float
    games: int
    games_in_play: int
    playouts: int
    evaluations: int
    cache_hits: int
    playouts_per_second: float
    load: float
    """The share of a core that it used, or waited for."""
    starved_share: float = 0
    """The part of that which it waited."""


class InferenceReport(BaseModel):
    """Its loads are shares of the time that was busy of late."""

    backend: str | None
    evaluations: int
    load: float
    bus_load: float
    device: str = "cpu"
    starved_share: float = 0


class TrainerReport(BaseModel):
    """It is sent once enough steps have been timed."""

    positions_per_second: float
    """What it could take, if it never waited."""


Report: TypeAlias = Orders | WorkerReport | InferenceReport | TrainerReport
Kind = TypeVar("Kind", bound=Report)
_REPORTS: dict[str, type[Report]] = {
    "scheduler": Orders,
    "worker": WorkerReport,
    "inference": InferenceReport,
    "trainer": TrainerReport,
}


class Presence(BaseModel):
    """One process. In JSON, its report's keys stand beside its own."""

    service: str
    instance: str
    pid: int
    port: int
    waiting_for: str
    # During an upgrade, processes of a release that did not send these may still be there.
    run: str | None = None
    version: str = "0.2.0 or older"
    beats: int = 0
    report: Report | None = None

    @model_serializer(mode="wrap")
    def _flattened(self, serialise: SerializerFunctionWrapHandler) -> dict[str, Any]:
        fields: dict[str, Any] = serialise(self)
        report = fields.pop("report", None) or {}
        return fields | report

    @classmethod
    def parse(cls, data: bytes) -> "Presence":
        fields = json.loads(data)
        presence = cls.model_validate(fields)
        if kind := _REPORTS.get(presence.service):
            with contextlib.suppress(ValidationError):  # it has nothing to report yet, or is another release
                presence.report = kind.model_validate(fields)
        return presence


def reports_of(processes: Iterable[Presence], kind: type[Kind]) -> list[Kind]:
    return [process.report for process in processes if isinstance(process.report, kind)]
