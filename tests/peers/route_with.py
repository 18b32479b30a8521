"""Reads, fills and accumulates a DEM with one peer, and prints the seconds that this took.

Imports and compilation are not timed. Usage: route_with.py PEER DEM
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

Router = Callable[[str], object]


def whitebox() -> Router:
    import whitebox_workflows

    tools = whitebox_workflows.WbEnvironment()

    def route(dem: str) -> object:
        filled = tools.hydrology.fill_depressions(dem=tools.read_raster(dem), fix_flats=True)
        return tools.hydrology.d8_flow_accum(input=filled, out_type="cells")

    return route


def topotoolbox() -> Router:
    import topotoolbox

    return lambda dem: topotoolbox.FlowObject(topotoolbox.read_tif(dem)).flow_accumulation()


def pyflwdir() -> Router:
    import numpy as np
    import pyflwdir
    import rasterio

    def accumulate(heights: np.ndarray) -> object:
        return pyflwdir.from_dem(heights, nodata=-99999.0).upstream_area("cell")

    def route(dem: str) -> object:
        with rasterio.open(dem) as raster:
            return accumulate(raster.read(1, masked=True, out_dtype="float32").filled(-99999.0))

    accumulate(np.arange(400, dtype="float32").reshape(20, 20))
    return route


def richdem() -> Router:
    import richdem

    def route(dem: str) -> object:
        heights = richdem.LoadGDAL(dem, no_data=-99999.0)
        richdem.FillDepressions(heights, epsilon=True, in_place=True)
        return richdem.FlowAccumulation(heights, method="D8")

    return route


def overflow() -> Router:
    """It works from file to file."""
    import overflow
    from osgeo import gdal

    def route(dem: str) -> None:
        with tempfile.TemporaryDirectory() as folder:
            overflow.fill(dem, f"{folder}/filled.tif")
            overflow.flow_direction(f"{folder}/filled.tif", f"{folder}/directions.tif")
            overflow.accumulation(f"{folder}/directions.tif", f"{folder}/cells.tif")

    with tempfile.TemporaryDirectory() as folder:
        gdal.Translate(f"{folder}/small.tif", sys.argv[2], width=300, height=300)
        route(f"{folder}/small.tif")
    return route


def grass() -> Router:
    """Runs within GRASS. r.watershed needs no fill, as its search crosses depressions."""

    def route(dem: str) -> None:
        for command in (
            ["r.external", f"input={dem}", "output=dem"],
            ["g.region", "raster=dem"],
            ["r.watershed", "-s", "elevation=dem", "accumulation=cells"],
        ):
            subprocess.run([*command, "--quiet"], check=True)

    return route


ROUTERS: dict[str, Callable[[], Router]] = {
    "whitebox-workflows": whitebox,
    "topotoolbox": topotoolbox,
    "pyflwdir": pyflwdir,
    "RichDEM": richdem,
    "overflow-hydro": overflow,
    "GRASS": grass,
}

if __name__ == "__main__":
    router = ROUTERS[sys.argv[1]]()
    started = time.perf_counter()
    router(sys.argv[2])
    print(time.perf_counter() - started)
