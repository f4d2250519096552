import os
import re
import shutil
import socket
import subprocess
import time
from pathlib import Path

import pytest
from selenium import webdriver
from selenium.webdriver.chrome.service import Service

PROGRAM = os.environ.get("DURCAST_PROGRAM", Path(__file__).resolve().parents[2] / "build/durcast")
QUIET = ["gpu", "quic", "background-networking", "component-update", "sync", "dev-shm-usage"]


class Browser(webdriver.Chrome):
    def js(self, source, *arguments):
        helpers = """const one = (selector) => document.querySelector(selector);
            const all = (selector) => [...document.querySelectorAll(selector)];"""
        return self.execute_script(helpers + source, *arguments)

    def until(self, expression):
        """Wait for an expression of the page to be true, and return its value."""
        deadline = time.monotonic() + 60
        while not (value := self.js(f"return {expression}")):
            assert time.monotonic() < deadline, expression
            time.sleep(0.05)
        return value

    def set_width(self, width):
        metrics = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
        self.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)


@pytest.fixture(scope="session")
def _window():
    """A browser in a real window, since only that has a menu for the right click."""
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for name in QUIET:
        options.add_argument(f"--disable-{name}")
    for argument in ["--no-first-run", "--window-size=1250,1000", "--window-position=0,0"]:
        options.add_argument(argument)
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    with Browser(service=Service(shutil.which("chromedriver")), options=options) as window:
        yield window


@pytest.fixture
def browser(_window):
    yield _window
    _window.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    _window.get("about:blank")


@pytest.fixture
def durcast(tmp_path):
    def run(*arguments):
        done = subprocess.run([PROGRAM, *arguments], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    return run


class LiveRun:
    """`durcast run` with a dashboard, on a feed that the test writes."""

    def __init__(self, options):
        with socket.create_server(("127.0.0.1", 0)) as server:
            address = f"tcp://127.0.0.1:{server.getsockname()[1]}"
            common = ["--http", "0", "--output-format", "none", "--silence-timeout", "0"]
            self.process = subprocess.Popen(
                [PROGRAM, "run", address, *common, *options], stderr=subprocess.PIPE, text=True
            )
            self.link = server.accept()[0]
        self.url = next(
            m[0] for line in self.process.stderr if (m := re.search(r"http://\S+", line))
        )
        self.link.sendall(b"time,symbol,price\n")

    def send(self, trades):
        self.link.sendall("".join(f"{t:.3f},{name},100\n" for t, name in sorted(trades)).encode())


@pytest.fixture
def live():
    runs = []
    yield lambda *options: runs.append(LiveRun(options)) or runs[-1]
    for run in runs:
        run.process.kill()
        run.process.communicate()
        run.link.close()
