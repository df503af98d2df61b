import contextlib
import os

import pytest
from hypothesis import settings

from tests.support.processes import TINY, RedisServer, sai, set_options, tool

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture
def redis_server(tmp_path):
    with contextlib.closing(RedisServer(tmp_path / "redis")) as server:
        yield server


@pytest.fixture(scope="session")
def kernels():
    """Compile once, so that no test spends its run's minutes on it."""
    from sai_common.search.table import compile_kernels

    compile_kernels()


@pytest.fixture(scope="session")
def finished_run(tmp_path_factory, kernels):
    """A short 5x5 run with branches, an own panel and scores. Tests must not change it."""
    directory = tmp_path_factory.mktemp("finished") / "run"
    for _ in range(10):
        sai("train", "--dir", directory, "--board=5", "--minutes=0.4", *set_options(TINY))
        if (directory / "evaluator" / "status.json").read_text().count('"elo"') >= 2:
            return directory
    pytest.fail("the run scored no nets")


@pytest.fixture(scope="session")
def browser():
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = tool("chromium")
    flags = ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-background-networking"]
    for flag in [*flags, "disable-component-update", "disable-sync", *["no-sandbox"] * (os.geteuid() == 0)]:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(tool("chromedriver"))) as driver:
        yield driver
