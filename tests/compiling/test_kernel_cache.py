import os
import shutil
import subprocess
import sys
import tempfile

import pytest

from sai_common.compiling import kernel_cache
from tests.support.processes import ROOT

COMPILES_ONE = """
from sai_common.search.values import sigmoid
assert sigmoid(0.0) == 0.5
print("compiled" if sigmoid.stats.cache_misses else "loaded")
"""


@pytest.fixture
def start(tmp_path):
    """Runs a kernel in a new process, whose home and temporary folder lie in `tmp_path`."""
    (tmp_path / "tmp").mkdir()
    kept = {
        name: value for name, value in os.environ.items() if name not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")
    }
    environment = kept | {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path / "tmp")}
    return lambda code=COMPILES_ONE: subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True, check=True
    ).stdout.strip()


@pytest.fixture
def folders(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path / "cache", tmp_path / f"sai-kernels-{os.getuid()}"


def test_the_hash_covers_whatever_a_kernel_s_file_imports_and_no_more(tmp_path):
    package = shutil.copytree(
        ROOT / "sai_common", tmp_path / "copy", ignore=shutil.ignore_patterns("shipped")
    )
    (package / "far.py").write_text("LIMIT = 1\n")
    (package / "near.py").write_text("from sai_common import (\n    far,\n)\n")
    with (package / "search" / "values.py").open("a") as file:
        file.write("from sai_common.near import far\n")
    covered = {path.relative_to(package).as_posix() for path in kernel_cache.compiled_sources(package)}
    assert covered >= {"search/games.py", "search/komi.py", "go/state.py", "config.py", "near.py", "far.py"}
    assert not covered & {"engine/player.py", "bus/messages.py", "api.py"}


def test_the_host_program_s_numba_cache_stays_where_it_was(start):
    assert start(COMPILES_ONE + "import numba; print(repr(numba.config.CACHE_DIR))") == "compiled\n''"


def test_a_damaged_entry_is_compiled_again_and_replaced(start, tmp_path):
    assert start() == "compiled"
    [entry] = (tmp_path / "home").rglob("*.bin")
    entry.write_bytes(entry.read_bytes()[:500])
    assert [start(), start()] == ["compiled", "loaded"]


@pytest.mark.parametrize("damage", [lambda _: b"", lambda data: data[:-1], lambda data: data[:-1] + b"?"])
def test_every_kind_of_damage_is_a_miss(folders, damage):
    kernel_cache.write_entry("one.bin", b"machine code")
    [entry] = folders[0].rglob("one.bin")
    assert kernel_cache.read_entry("one.bin") == b"machine code"
    entry.write_bytes(damage(entry.read_bytes()))
    assert kernel_cache.read_entry("one.bin") is None


def test_without_a_usable_home_one_cache_is_kept_and_reused(start, tmp_path):
    (tmp_path / "home").write_text("not a folder")
    assert [start(), start()] == ["compiled", "loaded"]
    assert len(list((tmp_path / "tmp").iterdir())) == 1


def test_a_read_only_cache_is_read_and_what_it_lacks_goes_elsewhere(folders, monkeypatch):
    usual, spare = folders
    kernel_cache.write_entry("old.bin", b"old")
    write_bytes = type(usual).write_bytes

    def refusing(path, data):  # permissions would not stop root
        if usual in path.parents:
            raise PermissionError
        return write_bytes(path, data)

    monkeypatch.setattr(type(usual), "write_bytes", refusing)
    kernel_cache.write_entry("new.bin", b"new")
    assert [kernel_cache.read_entry(name) for name in ("old.bin", "new.bin")] == [b"old", b"new"]
    assert [path.name for path in spare.rglob("*.bin")] == ["new.bin"]


def test_a_spare_folder_that_others_can_write_is_not_trusted(folders):
    usual, spare = folders
    usual.write_text("not a folder")
    kernel_cache.write_entry("one.bin", b"code")
    assert kernel_cache.read_entry("one.bin") == b"code"
    spare.chmod(0o777)
    assert kernel_cache.read_entry("one.bin") is None
