"""Selects the catchments of a region to study, from a DEM, gauges and criteria.

    import sitesel

    run = sitesel.run("drome.toml", set={"dem_area_light.n_basins": 10})
    run.selected.plot()

Each function runs the `sitesel` command, and so has its cache and its results. All but `compare` take:

- `set`: values for dotted keys, as `--set` takes them. `None` brings a default back.
- `cache_dir`: the cache. By default it is `$SITESEL_CACHE_DIR`, or the user's cache folder.
- `offline`: contact no service.
"""

from __future__ import annotations

import csv
import os
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _toml
from ._command import Error, call
from ._results import Agreement, Plan, PlannedStage, Run, Stage, Sweep, read_basins

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

__all__ = [
    "Agreement",
    "Error",
    "Plan",
    "PlannedStage",
    "Run",
    "Stage",
    "Sweep",
    "compare",
    "delineate",
    "plan",
    "run",
    "sweep",
]

_Path = str | os.PathLike[str]
_Keys = Mapping[str, Any]


def run(
    campaign: _Path | _Keys,
    *,
    set: _Keys | None = None,
    cache_dir: _Path | None = None,
    offline: bool = False,
    memory: str | None = None,
) -> Run:
    """Runs a campaign, and writes its outputs. Only the stages that are not cached run.

    `campaign` is a TOML file, or a dict of the same tables. A dict's paths start from the current folder.
    """
    with tempfile.TemporaryDirectory() as folder:
        sites, series = Path(folder, "sites.gpkg"), Path(folder, "series.csv")
        flags = [f"--sites={sites}", f"--series={series}", *_flags(set, cache_dir, offline, memory)]
        document = _on_file(["run", *flags], campaign)
        return Run.of(document, *(path.read_bytes() if path.exists() else None for path in (sites, series)))


def plan(
    campaign: _Path | _Keys,
    *,
    set: _Keys | None = None,
    cache_dir: _Path | None = None,
    offline: bool = False,
    memory: str | None = None,
) -> Plan:
    """Says which stages of a campaign or a sweep would run, and why. It runs none."""
    return Plan.of(_on_file(["plan", *_flags(set, cache_dir, offline, memory)], campaign))


def sweep(
    campaigns: _Path | _Keys,
    *,
    set: _Keys | None = None,
    cache_dir: _Path | None = None,
    offline: bool = False,
    memory: str | None = None,
) -> Sweep:
    """Runs the campaigns of a sweep file, or of a dict of the same tables.

    If some fail, the others still write their outputs, and `Error` then names those that failed.
    """
    return Sweep.of(_on_file(["sweep", *_flags(set, cache_dir, offline, memory)], campaigns))


def delineate(
    lon: float,
    lat: float,
    *,
    dem: _Path | None = None,
    flow_directions: _Path | None = None,
    crs: str | None = None,
    area_km2: float | None = None,
    set: _Keys | None = None,
    cache_dir: _Path | None = None,
    offline: bool = False,
    memory: str | None = None,
) -> GeoDataFrame:
    """Gives the basin of one point, as one row in the DEM's CRS. A doubtful basin also gives a `UserWarning`.

    The point is in WGS 84, unless `crs` names another. Without `dem` or `flow_directions`, Copernicus tiles
    are downloaded. A published `area_km2` helps to find the right river.
    """
    grids = {"dem": dem, "flow-directions": flow_directions}
    options: dict[str, object] = {name: os.fspath(path) for name, path in grids.items() if path is not None}
    options |= {"crs": crs, "area-km2": area_km2}
    flags = [f"--{name}={value}" for name, value in options.items() if value is not None]
    flags += _flags(set, cache_dir, offline, memory)
    with tempfile.TemporaryDirectory() as folder:
        basin = Path(folder, "basin.gpkg")
        document = call(["delineate", f"--output={basin}", *flags, "--", str(lon), str(lat)])
        for warning in document["warnings"]:
            warnings.warn(warning, stacklevel=2)
        return read_basins(basin.read_bytes(), "selected_basins")


def compare(selection: Run | _Path, listed: Run | _Path | Iterable[object]) -> Agreement:
    """Holds a run, or its folder, against some ids, a file of them, a table of sites or another run."""
    with tempfile.TemporaryDirectory() as folder:
        if not isinstance(listed, Run | str | os.PathLike):
            ids = Path(folder, "ids.csv")
            with ids.open("w", encoding="utf-8", newline="") as file:
                csv.writer(file).writerows([["site_id"], *([site_id] for site_id in listed)])
            listed = ids
        paths = [side.output_root if isinstance(side, Run) else side for side in (selection, listed)]
        return Agreement.of(call(["compare", "--", *map(os.path.expanduser, paths)]))


def _flags(overrides: _Keys | None, cache_dir: _Path | None, offline: bool, memory: str | None) -> list[str]:
    flags = [f"--set={key}={_toml.value(value)}" for key, value in (overrides or {}).items()]
    if cache_dir is not None:
        flags.append(f"--cache-dir={os.path.expanduser(cache_dir)}")
    if offline:
        flags.append("--offline")
    if memory is not None:
        flags.append(f"--memory={memory}")
    return flags


def _on_file(arguments: list[str], source: _Path | _Keys) -> dict[str, Any]:
    if isinstance(source, Mapping):
        return call([*arguments, "-"], _toml.document(source))
    return call([*arguments, "--", os.path.expanduser(source)])
