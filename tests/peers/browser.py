"""Opens sitesel's pages in headless Chromium."""

import json
import os
import shutil
import signal
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from campaigns import SITESEL
from playwright.sync_api import Page, sync_playwright

NEXT_FRAME = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"


@contextmanager
def new_page() -> Iterator[Page]:
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        yield browser.new_page(viewport={"width": 1400, "height": 900})


class LiveServer:
    """`sitesel serve`. It is offline unless `services` gives the addresses of some stand-ins."""

    def __init__(self, campaign: Path, cache: Path, services: dict[str, str] | None = None) -> None:
        flags = ["--no-open", "--json", "--cache-dir", str(cache), *([] if services else ["--offline"])]
        env = os.environ | (services or {}) | {"SITESEL_HTTP_PACE": "0"}
        pipe = subprocess.PIPE
        self.process = subprocess.Popen(
            [SITESEL, "serve", campaign, *flags], stdout=pipe, stderr=pipe, text=True, env=env
        )
        assert self.process.stdout is not None
        self.url: str = json.loads(self.process.stdout.readline())["url"]

    def stop(self, how: signal.Signals = signal.SIGKILL) -> str:
        """Gives what it said in the terminal."""
        self.process.send_signal(how)
        return self.process.communicate()[1]


@contextmanager
def serving(campaign: Path, cache: Path, services: dict[str, str] | None = None) -> Iterator[str]:
    """Runs `sitesel serve`, and gives its address."""
    server = LiveServer(campaign, cache, services)
    try:
        yield server.url
    finally:
        server.stop()


def picture(page: Page) -> str:
    page.evaluate(NEXT_FRAME)
    return str(page.evaluate("document.getElementById('map').toDataURL()"))
