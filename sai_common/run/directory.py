"""Whether a run may begin, or go on, in a directory."""

from pathlib import Path

from sai_common.base.errors import SaiError
from sai_common.base.files import is_document, write_document
from sai_common.base.writable import Kind, check_writable
from sai_common.run.paths import STATEFUL_SERVICES, RunPaths, has_run


def _is_local_address(path: Path) -> bool:
    return is_document(path, "redis_url", "namespace")


def _refuse_half_a_copy(paths: RunPaths) -> None:
    if paths.pull_record.exists() and not paths.run.exists():
        raise SaiError(f"{paths.root} is half a copy of a run; the same `sai pull` finishes it")


def check_run_folder(directory: Path) -> None:
    """For a command that keeps the whole run there."""
    paths = RunPaths(directory)
    _refuse_half_a_copy(paths)
    if not has_run(directory) and any(paths.owner(service).exists() for service in STATEFUL_SERVICES):
        raise SaiError(
            f"{directory} holds a run without its {paths.run.relative_to(directory)}; restore that file"
        )
    is_own = has_run(directory) or _is_local_address(paths.local_address)
    check_writable(directory, Kind("a run", is_own=lambda _: is_own, is_folder=True))
    if directory.exists():
        address = Kind("the run's address", is_own=_is_local_address)
        check_writable(paths.local_address, address, is_named=False)


def claim_run_folder(directory: Path) -> None:
    """The document comes first, so that a start that is interrupted leaves a folder known to be ours."""
    paths = RunPaths(directory)
    if not paths.local_address.exists():
        write_document(paths.local_address, {"redis_url": None, "namespace": None})
    for folder in (paths.logs, paths.scheduler):
        folder.mkdir(exist_ok=True)


def check_service_folder(directory: Path, service: str) -> None:
    """For `sai service`, which writes only in its own folder."""
    paths = RunPaths(directory)

    def is_own(folder: Path) -> bool:
        is_new = set(folder.glob("[!.]*")) <= {paths.service_lock(service), paths.best_net}
        return is_new or has_run(directory) or is_document(paths.owner(service), "run")

    _refuse_half_a_copy(paths)
    check_writable(paths.folder(service), Kind(f"the {service}'s files", is_own=is_own, is_folder=True))
