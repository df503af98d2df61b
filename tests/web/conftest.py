import pytest

from sai_services.web import answers
from tests.support.pages import assert_is_sound, is_chromium, open_tab
from tests.web.page import Page
from tests.web.server import Server


@pytest.fixture(scope="package")
def running_server():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(answers, "_MOST_VISITS", 32)
        server = Server()
        yield server
        server.stop()


@pytest.fixture
def server(running_server):
    running_server.reset()
    return running_server


def _new_tab(driver, server):
    first = driver.current_window_handle
    open_tab(driver)
    page = Page(driver, server.address)
    page.open("review")
    page.run("localStorage.clear()")
    page.in_store("clear")
    try:
        yield page
        assert_is_sound(driver, may_be_refused=True)
    finally:
        driver.close()
        driver.switch_to.window(first)
        if is_chromium(driver):
            driver.get_log("browser")


@pytest.fixture
def chromium_page(browser, server):
    yield from _new_tab(browser, server)


@pytest.fixture(
    params=["browser", *(pytest.param(name, marks=pytest.mark.slow) for name in ("firefox", "webkit"))]
)
def page(request, server):
    yield from _new_tab(request.getfixturevalue(request.param), server)
