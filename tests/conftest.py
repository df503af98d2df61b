import contextlib
import os
import re

import pytest
from hypothesis import settings

from tests.support.processes import SAI, TINY, RedisServer, running, set_options, tool, wait_until

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "finished_run" in item.fixturenames:  # whichever comes first waits for the run
            item.add_marker(pytest.mark.slow)


@pytest.fixture
def redis_server(tmp_path):
    with contextlib.closing(RedisServer(tmp_path / "redis")) as server:
        yield server


@pytest.fixture(scope="session")
def kernels():
    """Compile once, so that no test spends its run's minutes on it."""
    from sai_common.selfplay.table import compile_kernels

    compile_kernels()


@pytest.fixture(scope="session")
def finished_run(tmp_path_factory, kernels):
    """A short 5x5 run with branches, an own panel and scores. Tests must not change it."""
    directory = tmp_path_factory.mktemp("finished") / "run"
    scores = directory / "evaluator" / "status.json"
    with running([*SAI, "train", "--dir", directory, "--board=5", *set_options(TINY)], f"{directory}.log"):
        wait_until(lambda: scores.exists() and scores.read_text().count('"elo"') >= 3, "three scored nets")
    return directory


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


@pytest.fixture(scope="session")
def firefox():
    from selenium import webdriver

    options = webdriver.FirefoxOptions()
    options.binary_location = tool("firefox-esr")
    options.add_argument("-headless")
    options.set_preference("network.dns.disabled", True)  # the pages are at 127.0.0.1, and it needs no more
    options.set_preference("network.proxy.type", 0)
    with webdriver.Firefox(options, webdriver.FirefoxService(tool("geckodriver"))) as driver:
        yield driver


@pytest.fixture(scope="session")
def webkit(tmp_path_factory):
    """It has no mode without a screen, so it gets a virtual one."""
    from selenium import webdriver

    folder = tmp_path_factory.mktemp("webkit")
    screen = [tool("Xvfb"), "-displayfd", 1, "-screen", 0, "1600x1200x24", "-nolisten", "tcp"]
    with running(screen, log := folder / "screen.log"):
        display = wait_until(lambda: re.search(r"^(\d+)\n", log.read_text(), re.M), "the screen")[1]
        variables = os.environ | {"DISPLAY": f":{display}", "HOME": str(folder), "NO_AT_BRIDGE": "1"}
        variables |= {"WEBKIT_DISABLE_COMPOSITING_MODE": "1", "GSETTINGS_BACKEND": "memory"}
        service = webdriver.WebKitGTKService(tool("WebKitWebDriver"), env=variables)
        with webdriver.WebKitGTK(webdriver.WebKitGTKOptions(), service) as driver:
            yield driver
