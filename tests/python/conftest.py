"""The package under test is the source in `make test`, and the wheel in `make wheel`."""

import shutil
from pathlib import Path

import pytest

PROJECT = Path(__file__).resolve().parents[2]
SERVICES = ["HUBEAU", "IGN", "BDTOPAGE", "COPERNICUS"]


@pytest.fixture(scope="session")
def cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.fixture(autouse=True)
def folder(tmp_path, cache, monkeypatch):
    """A current folder with the examples. Nothing can listen on port 0, so no service is reached."""
    shutil.copytree(PROJECT / "examples", tmp_path / "examples", ignore=shutil.ignore_patterns("out"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SITESEL_CACHE_DIR", str(cache))
    monkeypatch.setenv("MPLBACKEND", "agg")
    for service in SERVICES:
        monkeypatch.setenv(f"SITESEL_{service}_URL", "http://127.0.0.1:0")
    return tmp_path
