"""Whether a run may begin, or go on, in a directory."""

from pathlib import Path

from sai_common.base.errors import SaiError
from sai_common.base.files import is_document, write_document
from sai_common.base.writable import Kind, check_writable
from sai_common.run.origin import has_run

_STATEFUL = ("scheduler", "trainer", "evaluator")
_BEFORE_THE_RUN = {"lock", "best.safetensors"}


def _is_local_document(path: Path) -> bool:
    return is_document(path, "redis_url", "namespace")


def _refuse_half_a_copy(directory: Path) -> None:
    if (directory / "pulled.jsonl").exists() and not has_run(directory):
        raise SaiError(f"{directory} is half a copy of a run; the same `sai pull` finishes it")


def check_run_folder(directory: Path) -> None:
    """For `sai train`, which keeps the whole run there."""
    _refuse_half_a_copy(directory)
    if not has_run(directory) and any((directory / name / "owner.json").exists() for name in _STATEFUL):
        raise SaiError(f"{directory} holds a run without its scheduler/run.json; restore that file")
    is_own = has_run(directory) or _is_local_document(directory / "local.json")
    check_writable(directory, Kind("a run", is_own=lambda _: is_own, is_folder=True))
    if directory.exists():
        address = Kind("the run's address", is_own=_is_local_document)
        check_writable(directory / "local.json", address, is_named=False)


def claim_run_folder(directory: Path) -> None:
    """The document comes first, so that a start that is interrupted leaves a folder known to be ours."""
    if not (directory / "local.json").exists():
        write_document(directory / "local.json", {"redis_url": None, "namespace": None})
    for folder in ("logs", "scheduler"):
        (directory / folder).mkdir(exist_ok=True)


def check_service_folder(directory: Path, service: str) -> None:
    """For `sai service`, which writes only in its own folder."""

    def is_own(folder: Path) -> bool:
        is_new = {path.name for path in folder.glob("[!.]*")} <= _BEFORE_THE_RUN
        return is_new or has_run(directory) or is_document(folder / "owner.json", "run")

    _refuse_half_a_copy(directory)
    check_writable(directory / service, Kind(f"the {service}'s files", is_own=is_own, is_folder=True))
