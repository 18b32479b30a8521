"""Reads, fills and accumulates a DEM with one peer, and prints the seconds that this took.

Imports and compilation are not timed. Usage: route_with.py PEER DEM
"""

import sys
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


if __name__ == "__main__":
    router = {"whitebox-workflows": whitebox, "topotoolbox": topotoolbox, "pyflwdir": pyflwdir}[sys.argv[1]]()
    started = time.perf_counter()
    router(sys.argv[2])
    print(time.perf_counter() - started)
