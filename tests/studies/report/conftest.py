"""The browser in which the report is tested."""

import os
import shutil

import pytest
from selenium import webdriver

from tests.studies.report.browsing import PATIENCE


@pytest.fixture(scope="package")
def chromium():
    binary, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (binary and driver):
        pytest.skip("the report is not tested in a browser: install chromium and chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync" + " no-sandbox" * (os.geteuid() == 0)
    flags += " disable-renderer-backgrounding"  # a busy machine would starve the page
    for flag in flags.split():
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as opened:
        opened.set_script_timeout(PATIENCE)
        yield opened


@pytest.fixture
def browser(chromium):
    """The browser, in a window of a known size. Any message in its console fails the test."""
    chromium.set_window_size(1300, 900)
    yield chromium
    assert chromium.get_log("browser") == []
