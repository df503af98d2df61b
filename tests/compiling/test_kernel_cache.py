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


OWN_KERNELS = {
    "far.py": "LIMIT = 3\nUNUSED = 0\n",
    "near.py": """
from sai_common import far
from sai_common.compiling.jit import kernel
from sai_common.config import Config

@kernel
def inner(value):
    return min(value, far.LIMIT)  # a comment

@kernel
def outer(value):
    return inner(value) + 1
""",
}


@pytest.mark.slow
def test_a_kernel_is_rebuilt_when_what_it_holds_changes_and_only_then(start, tmp_path):
    unneeded = shutil.ignore_patterns("shipped", "__pycache__")
    package = shutil.copytree(ROOT / "sai_common", tmp_path / "copy" / "sai_common", ignore=unneeded)
    for name, text in OWN_KERNELS.items():
        (package / name).write_text(text)

    def after(file, old, new, module="near"):
        (package / file).write_text((text := (package / file).read_text()).replace(old, new))
        assert old in text
        return start(
            f"import sys; sys.dont_write_bytecode = True; sys.path.insert(0, {str(package.parent)!r})\n"
            f"from sai_common.{module} import outer\n"
            "print(outer(10), 'compiled' if outer.stats.cache_misses else 'loaded')"
        )

    assert after("near.py", "", "") == "4 compiled"
    assert after("near.py", "# a comment", "\n\n") == "4 loaded"
    assert after("far.py", "UNUSED = 0", "UNUSED = 1") == "4 loaded"
    assert after("config/training.py", "default=256", "default=128") == "4 loaded"
    assert after("far.py", "LIMIT = 3", "LIMIT = 5") == "6 compiled"
    assert after("near.py", "min(", "max(") == "11 compiled"
    (package / "near.py").rename(package / "moved.py")
    assert after("moved.py", "", "", "moved") == "11 compiled"


@pytest.mark.slow
def test_the_real_kernels_keys_are_the_same_in_every_process_whatever_the_settings(start, tmp_path):
    unneeded = shutil.ignore_patterns("shipped", "__pycache__")
    package = shutil.copytree(ROOT / "sai_common", tmp_path / "copy" / "sai_common", ignore=unneeded)
    code = f"""
import sys; sys.dont_write_bytecode = True; sys.path.insert(0, {str(package.parent)!r})
from sai_common.compiling.fingerprint import fingerprint
from sai_common.compiling.processors import PROCESSORS
from sai_common.net.backends.simd.library import libraries_of
from sai_common.selfplay import game_loop
kernels = [one for one in vars(game_loop).values() if hasattr(one, "py_func")]
print(fingerprint(*kernels), fingerprint(*libraries_of(PROCESSORS[0])))
"""

    def after(file, old, new):
        (package / file).write_text((text := (package / file).read_text()).replace(old, new))
        assert old in text
        return start(code).split()

    search, tower = start(code).split()
    assert start(f"import numba; numba.types.Opaque('first')\n{code}").split() == [search, tower]
    assert after("config/training.py", "default=256", "default=128") == [search, tower]
    new_search, same_tower = after("base/logistic.py", "return ", "return 0 + ")
    assert (new_search != search, same_tower) == (True, tower)
    assert after("net/backends/simd/library.py", "_STEP_FIELDS = 48", "_STEP_FIELDS = 64")[1] != tower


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
