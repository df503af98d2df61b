"""A run as it stands, read from its directory or from its Redis."""

import asyncio
import contextlib
from pathlib import Path

from sai_common.base.errors import SaiError
from sai_common.base.files import read_document
from sai_common.base.urls import is_url, with_password
from sai_common.bus.connection import connected
from sai_common.bus.exclusive import is_locked
from sai_common.net.file import Net
from sai_common.run.locate import open_calibrated_net
from sai_common.run.paths import RUN_DOCUMENT, RunPaths
from sai_common.run.snapshot import STATUS_DOCUMENTS, Snapshot
from sai_common.run.status import EvaluatorStatus
from sai_services.local.listening import stored_password


async def _from_url(url: str, namespace: str, names: tuple[str, ...]) -> Snapshot:
    async with connected(url, namespace) as bus:
        if RUN_DOCUMENT in (documents := await bus.documents(names)):
            return await bus.snapshot(documents)
    raise SaiError(f"Redis at {bus.description} holds no run under the namespace {namespace}")


def from_directory(directory: Path, names: tuple[str, ...] = STATUS_DOCUMENTS) -> Snapshot:
    paths = RunPaths(directory)
    documents = {name: document for name in names if (document := read_document(paths.document(name)))}
    if RUN_DOCUMENT not in documents:
        raise SaiError(f"{directory} is not a run directory")
    snapshot = Snapshot.of(documents, directory)
    snapshot.live = is_locked(paths.lock) or is_locked(paths.service_lock("trainer"))
    return snapshot


async def _best_in_redis(url: str, namespace: str) -> Net:
    async with connected(url, namespace) as bus:
        best = await bus.best()
        if net := best and await bus.fetch_net(best.net):
            return (await bus.status(EvaluatorStatus)).calibrated(net)
    raise SaiError(f"Redis at {bus.description} holds no net under the namespace {namespace}")


def read_best_net(source: str, namespace: str) -> Net:
    """`source` is a Redis URL, or any other name of a net."""
    return asyncio.run(_best_in_redis(source, namespace)) if is_url(source) else open_calibrated_net(source)


def read_snapshot(source: str, namespace: str, names: tuple[str, ...] = STATUS_DOCUMENTS) -> Snapshot:
    """`source` is a run directory or a Redis URL."""
    if is_url(source):
        return asyncio.run(_from_url(source, namespace, names))
    snapshot = from_directory(Path(source), names)
    local = read_document(RunPaths(Path(source)).local_address) if snapshot.live else None
    if local and local["redis_url"]:
        with contextlib.suppress(SaiError):  # the files are enough
            password = stored_password(Path(source)) if local.get("listens") else None
            url = with_password(local["redis_url"], password)
            shared = asyncio.run(_from_url(url, local["namespace"], STATUS_DOCUMENTS))
            snapshot.services, snapshot.dead_letters = shared.services, shared.dead_letters
    return snapshot
