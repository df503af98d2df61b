"""Moving a run directory into the volumes of a cluster, through its Redis.

The files travel while the cluster goes on. Then it is held, checked again, and given the run.
"""

import asyncio
import hashlib
import time
from pathlib import Path
from typing import Any, NamedTuple

from sai_common.base.errors import SaiError
from sai_common.base.files import encode_document
from sai_common.base.screen import Screen
from sai_common.bus import folders, handover, uploads
from sai_common.bus.connection import Bus, connected
from sai_common.bus.exclusive import is_locked, take_lock
from sai_common.bus.uploads import Request, Survey
from sai_common.run.identity import Run, open_run
from sai_common.run.paths import STATEFUL_SERVICES, RunPaths, has_run
from sai_common.strength.ledger import keep_given_panel

_PAGE_BYTES = 2**20
_PATIENCE_S, _WAKING_PATIENCE_S, _ANSWER_PATIENCE_S = 30, 600, 3600
_START_PATIENCE_S = 120
_HOLD_S = 600  # should this command die before it has replaced anything


class Pushed(NamedTuple):
    """What one call sent."""

    run: str
    bytes: int


class _Push:
    def __init__(self, bus: Bus, directory: Path, screen: Screen) -> None:
        self._bus, self._paths, self._screen = bus, RunPaths(directory), screen
        self.run: Run = open_run(directory, None, {})
        # What it was given here is its own, and must not go back to the preset's for want of a line there.
        self._document = encode_document(self.run.model_dump() | {"replaced": {}, "overruled": None})
        self._digests = {service: self._digests_of(service) for service in STATEFUL_SERVICES}
        self.sent_bytes = 0

    def _digests_of(self, service: str) -> dict[str, str]:
        folder = self._paths.folder(service)
        digests = {
            name: uploads.digest_of(folder / name) for name in uploads.pushed_versions(self._paths, service)
        }
        own = {self._paths.run.name: hashlib.sha256(self._document).hexdigest()}
        return digests | own if folder == self._paths.run.parent else digests

    def _content(self, service: str, name: str) -> bytes:
        path = self._paths.folder(service) / name
        return self._document if path == self._paths.run else path.read_bytes()

    async def _ask(self, service: str, **fields: Any) -> Any:
        start_s, has_said = time.monotonic(), False
        while True:
            await folders.want_files(self._bus)
            if await uploads.is_receiving(self._bus, service):
                answer = await uploads.ask(self._bus, service, Request(**fields), _ANSWER_PATIENCE_S)
                if answer is not None:
                    return answer
            elif time.monotonic() - start_s > (_WAKING_PATIENCE_S if service == "trainer" else _PATIENCE_S):
                raise SaiError(
                    f"no {service} at {self._bus.description} takes files: it is not running, "
                    "is older than this sai, or belongs to `sai train`"
                )
            elif service == "trainer" and not has_said:
                self._screen.note("waiting for the trainer, which KEDA wakes if the run is at rest")
                has_said = True
            await asyncio.sleep(0.5)

    async def _survey(self, service: str) -> Survey:
        return Survey.model_validate(await self._ask(service, action="survey", run=self._document))

    def _older_history(self, trainer: Survey) -> dict[str, str]:
        """What `retention` has deleted here, and stays. Raises SaiError if a game or net would be lost."""
        there = {name: file for name, file in trainer.files.items() if name.startswith(("games/", "nets/"))}
        if trainer.run != self.run.id:
            if any(name.startswith("games/") for name in there):
                raise SaiError(
                    f"the cluster holds run {trainer.run}, which has games; push to another, or give "
                    "this one new volumes"
                )
            return {}
        older, own = {}, self._digests["trainer"]
        for name, (size_bytes, digest) in there.items():
            if name not in own:
                older[name] = digest
                is_kept = any(other > name and other.startswith(name.partition("/")[0]) for other in own)
            else:  # a game file may have grown since
                is_kept = digest == own[name] or digest == self._digest_of_start(name, size_bytes)
            if not is_kept:
                raise SaiError(
                    f"the cluster's copy of this run has gone further, or another way, as its {name} shows; "
                    "`sai pull` fetches that"
                )
        return older

    def _digest_of_start(self, name: str, size_bytes: int) -> str:
        return hashlib.sha256(self._content("trainer", name)[:size_bytes]).hexdigest()

    async def _send(self, service: str, survey: Survey) -> None:
        own = self._digests[service]
        names = {own[name]: name for name in own if survey.files.get(name, (0, ""))[1] != own[name]}
        with self._screen.progress(f"The {service}'s files", len(names)) as advance:
            for digest, name in names.items():
                data, offset = self._content(service, name), survey.arrived.get(digest)
                for start in range(offset or 0, max(len(data), offset is None), _PAGE_BYTES):
                    page = data[start : start + _PAGE_BYTES]
                    await self._ask(service, action="write", digest=digest, offset=start, page=page)
                    self.sent_bytes += len(page)
                advance()

    async def _held_survey(self, service: str) -> Survey:
        while not (survey := await self._survey(service)).is_held:
            await asyncio.sleep(0.5)
        return survey

    async def push(self) -> None:
        redis, hold = self._bus.redis, self._bus.key(uploads.HOLD)
        surveys = {service: await self._survey(service) for service in STATEFUL_SERVICES}
        self._older_history(surveys["trainer"])
        for service, survey in surveys.items():
            await self._send(service, survey)
        await redis.set(hold, "", nx=True, ex=_HOLD_S)
        try:
            surveys = {service: await self._held_survey(service) for service in STATEFUL_SERVICES}
            kept = {"trainer": self._older_history(surveys["trainer"])}
            for service, survey in surveys.items():
                await self._send(service, survey)
            await redis.set(hold, "")
        finally:
            if await redis.ttl(hold) > 0:  # nothing was replaced, by this push or an earlier one
                await redis.delete(hold)
        await handover.demand(self._bus)
        for service in STATEFUL_SERVICES:
            files = self._digests[service] | kept.get(service, {})
            await self._ask(service, action="commit", run=self._document, files=files)
        # Else they would pass for the pushed run's until the scheduler has started.
        await redis.delete(self._bus.key("documents"), hold)
        await self._wait_until_served()

    async def _wait_until_served(self) -> None:
        deadline_s = time.monotonic() + _START_PATIENCE_S
        while absent := set(STATEFUL_SERVICES) - {
            process.service for process in await self._bus.presence() if process.run == self.run.id
        }:
            if time.monotonic() > deadline_s:
                raise SaiError(
                    f"the files are there, but the {min(absent)} has not taken the run up; its log says why"
                )
            await asyncio.sleep(0.5)


async def push(directory: Path, url: str, namespace: str, screen: Screen) -> Pushed:
    if not has_run(directory):
        raise SaiError(f"{directory} is not a run directory; `sai train --no-start` makes a new one")
    paths, refusal = RunPaths(directory), f"{directory} is running; stop it first"
    if any(is_locked(paths.service_lock(service)) for service in STATEFUL_SERVICES):
        raise SaiError(refusal)
    with take_lock(paths.lock, refusal):
        keep_given_panel(directory, open_run(directory, None, {}).config)
        async with connected(url, namespace) as bus:
            await (moving := _Push(bus, directory, screen)).push()
    return Pushed(moving.run.id, moving.sent_bytes)
