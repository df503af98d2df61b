from urllib.parse import urljoin

from tests.support.processes import ROOT, missing


def text(browser, name):
    return browser.execute_script(
        "return document.getElementById(arguments[0])?.innerText.trim() ?? ''", name
    )


def is_chromium(browser):
    return browser.name.startswith("chrome")


def assert_is_sound(browser, may_be_refused=False):
    """No error, nothing loaded from elsewhere, and nothing wider than the window."""
    if is_chromium(browser):
        log = browser.get_log("browser")
        assert [one for one in log if not (may_be_refused and one["source"] == "network")] == []
    assert browser.execute_script("return window.testErrors ?? []") == []
    loaded = browser.execute_script("return performance.getEntriesByType('resource').map((one) => one.name)")
    assert [name for name in loaded if not name.startswith(urljoin(browser.current_url, "/api/"))] == []
    assert browser.execute_script("const e = document.documentElement; return e.scrollWidth <= e.clientWidth")
    assert "NaN" not in browser.find_element("tag name", "main").get_attribute("innerHTML")


def open_page(browser, address, width, height=900, is_touched=False, is_dark=False):
    """Only Chromium can be a phone, or dark."""
    if is_chromium(browser):
        metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": is_touched}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        browser.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": is_touched})
        scheme = {"name": "prefers-color-scheme", "value": "dark" if is_dark else "light"}
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": [scheme]})
    else:
        browser.set_window_size(width, height)
    browser.get(address)
    watch_for_errors(browser)


def watch_for_errors(browser):
    """Only Chromium's driver gives a log."""
    browser.execute_script(
        """window.testErrors = [];
        addEventListener("error", (event) => window.testErrors.push(event.message));
        addEventListener("unhandledrejection", (event) => window.testErrors.push(String(event.reason)));"""
    )


def accessibility_faults(browser):
    """Of names, roles and focus, by axe-core."""
    if not (path := ROOT / "node_modules" / "axe-core" / "axe.min.js").exists():
        missing("axe-core (npm install)")
    browser.execute_script(path.read_text("utf-8"))
    script = """return axe.run({ runOnly: ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa"] }).then((found) =>
        found.violations.map(({ id, nodes }) => [id, nodes.map((node) => node.html.slice(0, 90))]));"""
    return browser.execute_script(script)


def open_tab(browser):
    """WebKit's driver waits for ever on a click in a second tab, so there it is a window."""
    browser.switch_to.new_window("window" if browser.name == "MiniBrowser" else "tab")
