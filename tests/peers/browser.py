"""Opens sitesel's pages in headless Chromium."""

import json
import shutil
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


@contextmanager
def serving(campaign: Path, cache: Path) -> Iterator[str]:
    """Runs `sitesel serve`, and gives its address."""
    flags = ["--no-open", "--json", "--offline", "--cache-dir", str(cache)]
    with subprocess.Popen([SITESEL, "serve", campaign, *flags], stdout=subprocess.PIPE, text=True) as server:
        assert server.stdout is not None
        try:
            yield json.loads(server.stdout.readline())["url"]
        finally:
            server.kill()


def picture(page: Page) -> str:
    page.evaluate(NEXT_FRAME)
    return str(page.evaluate("document.getElementById('map').toDataURL()"))
