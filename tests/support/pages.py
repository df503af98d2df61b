from urllib.parse import urljoin


def text(browser, name):
    return browser.execute_script(
        "return document.getElementById(arguments[0])?.innerText.trim() ?? ''", name
    )


def assert_is_sound(browser):
    """No error, nothing loaded from elsewhere, and nothing wider than the window."""
    assert browser.get_log("browser") == []
    loaded = browser.execute_script("return performance.getEntriesByType('resource').map((one) => one.name)")
    assert [name for name in loaded if not name.startswith(urljoin(browser.current_url, "/api/"))] == []
    assert browser.execute_script("const e = document.documentElement; return e.scrollWidth <= e.clientWidth")
    assert "NaN" not in browser.find_element("tag name", "main").get_attribute("innerHTML")


def open_page(browser, address, width):
    metrics = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.get(address)
