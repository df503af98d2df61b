"""One writer at a time: a file lock for a folder, and a lease in Redis for a role."""

import fcntl
import time
import uuid
from pathlib import Path
from typing import IO

from sai_common.base.errors import SaiError
from sai_common.base.files import read_document, write_document
from sai_common.bus.connection import Bus
from sai_common.run.paths import RunPaths

_LEASE_S = 20


def try_lock(path: Path, is_shared: bool = False) -> IO[bytes] | None:
    """The lock lasts until the file is closed or the process dies, however it dies."""
    file = path.open("a+b")
    try:
        fcntl.flock(file, (fcntl.LOCK_SH if is_shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except BlockingIOError:
        file.close()
        return None
    return file


def take_lock(path: Path, refusal: str, is_shared: bool = False) -> IO[bytes]:
    """For commands, which fail at once where a service would wait."""
    if lock := try_lock(path, is_shared):
        return lock
    time.sleep(0.1)  # `sai status` holds it for an instant
    if lock := try_lock(path, is_shared):
        return lock
    raise SaiError(refusal)


def is_locked(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    except FileNotFoundError:
        pass
    return False


def run_of_folder(paths: RunPaths, service: str) -> str | None:
    """The id of the run that a stateful service's folder is tied to."""
    return (read_document(paths.owner(service)) or {}).get("run")


def folder_identity(paths: RunPaths, service: str, run_id: str) -> str:
    """A name that stays with the folder. It refuses a folder that belongs to another run."""
    path = paths.owner(service)
    owner = read_document(path)
    if owner is None:
        owner = {"run": run_id, "folder": uuid.uuid4().hex}
        write_document(path, owner)
    if owner["run"] != run_id:
        raise SaiError(
            f"{path.parent} belongs to run {owner['run']}, but the scheduler serves run {run_id}; "
            "the folders of the scheduler, trainer and evaluator are kept or replaced together"
        )
    return str(owner["folder"])


class Lease:
    """It is held in the name of a locked folder, so a restart on that folder takes it over at once."""

    def __init__(self, bus: Bus, role: str, holder: str) -> None:
        self._bus, self._name, self._holder = bus, f"lease:{role}", holder

    async def hold(self) -> bool:
        """Take or renew it. False if another holds it."""
        return await self._bus.claim(self._name, self._holder, _LEASE_S)

    async def release(self) -> None:
        key = self._bus.key(self._name)
        if await self._bus.redis.get(key) == self._holder.encode():
            await self._bus.redis.delete(key)
