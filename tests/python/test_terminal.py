"""Progress and Ctrl-C, on a run that waits for a server of this test."""

import os
import pty
import select
import signal
import socket
import subprocess
import sys

import pytest

SCRIPT = """
import sitesel
try:
    sitesel.run("examples/ardennes.toml")
except KeyboardInterrupt:
    print("stopped")
"""
PATIENCE_S = 60


@pytest.fixture
def silent_server(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(PATIENCE_S)
        monkeypatch.setenv("SITESEL_COPERNICUS_URL", f"http://127.0.0.1:{server.getsockname()[1]}")
        monkeypatch.setenv("SITESEL_HTTP_TIMEOUT_S", str(5 * PATIENCE_S))
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        monkeypatch.setenv("TERM", "xterm")
        yield server


def start(stderr):
    # A shell's background job inherits an ignored SIGINT.
    script = f"import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n{SCRIPT}"
    return subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=stderr, process_group=0
    )


@pytest.mark.parametrize("interrupt", [os.kill, os.killpg], ids=["notebook", "terminal"])
def test_an_interruption_stops_the_program_too(interrupt, silent_server):
    python = start(subprocess.DEVNULL)
    with silent_server.accept()[0]:
        interrupt(python.pid, signal.SIGINT)
        assert python.communicate(timeout=PATIENCE_S)[0] == b"stopped\n"
    with pytest.raises(ProcessLookupError):
        os.killpg(python.pid, 0)


def test_progress_shows_in_a_terminal_while_the_run_goes_on(silent_server):
    screen, terminal = pty.openpty()
    python = start(terminal)
    shown = b""
    try:
        while b"dem_download" not in shown and select.select([screen], [], [], PATIENCE_S)[0]:
            shown += os.read(screen, 4096)
        assert b"dem_download" in shown and python.poll() is None
    finally:
        os.killpg(python.pid, signal.SIGKILL)
        python.communicate()
