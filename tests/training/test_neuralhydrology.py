"""Both loaders of neuralhydrology train on a data set, unchanged."""

import shutil

import moselle
import pandas
import pytest
from campaigns import PROJECT, run, sitesel
from neuralhydrology.nh_run import eval_run, start_run
from ruamel.yaml import YAML


def trained(folder, loader, changes):
    """The NSE of each basin in the test period, with the manual's settings."""
    settings = YAML(typ="safe").load(moselle.block_of_manual("yaml"))
    YAML().dump(settings | changes | {"dataset": loader, "run_dir": loader}, folder / "lstm.yml")
    start_run(folder / "lstm.yml", gpu=-1)
    [result] = (folder / loader).iterdir()
    eval_run(result, "test", gpu=-1)
    [metrics] = result.glob("test/*/test_metrics.csv")
    return pandas.read_csv(metrics, index_col="basin").NSE


def test_the_manual_trains_on_the_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(PROJECT / "examples", "examples", ignore=shutil.ignore_patterns("out"))
    assert sitesel("run", "examples/drome_dataset.toml", cache=tmp_path / "cache").returncode == 0
    nse = trained(tmp_path, "caravan", {})
    print(nse)
    assert len(nse) == 6 and nse.median() > 0.6


def test_both_loaders_learn_the_same_from_the_moselle(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    dataset = run(tmp_path, moselle.campaign()) / "dataset"
    changes = {"data_dir": str(dataset), "epochs": 30}
    periods = {"train": ("1990", "1992"), "validation": ("1993", "1993"), "test": ("1993", "1993")}
    for period, (first, last) in periods.items():
        changes[f"{period}_basin_file"] = str(dataset / "basins.txt")
        changes |= {f"{period}_start_date": f"01/01/{first}", f"{period}_end_date": f"31/12/{last}"}
    caravan, generic = (
        trained(tmp_path, loader, changes)["moselle_398"] for loader in ("caravan", "generic")
    )
    print(caravan, generic)
    assert caravan > 0.5 and generic == pytest.approx(caravan)
