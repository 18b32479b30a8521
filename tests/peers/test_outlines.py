"""Outlines against 18 of the UK's National River Flow Archive. `pytest -s` prints the figures."""

import geopandas
import numpy as np
import pyflwdir
import pytest
import rasterio
import rasterio.features
import topotoolbox
from campaigns import real_data, rows
from outlines import official, overlaps

REGIONS = ["eden", "thames", "midlands"]
PEER_RADIUS_CELLS = 3


def ours(folder, areas):
    return [value for region in REGIONS for value in overlaps(folder, region, areas).values()]


def matches(values):
    assert len(values) == 18
    return sum(value >= 0.9 for value in values)


def test_from_position_alone(tmp_path):
    assert matches(ours(tmp_path, "none")) >= 15


def test_with_the_area_known(tmp_path):
    assert matches(ours(tmp_path, "known")) == 18


def with_pyflwdir(dem):
    with rasterio.open(dem) as raster:
        flow = pyflwdir.from_dem(raster.read(1), nodata=raster.nodata)
    return flow.upstream_area("cell"), lambda cell: flow.basins(idxs=np.array([cell])) > 0


def with_topotoolbox(dem):
    grid = topotoolbox.read_tif(str(dem))
    flow = topotoolbox.FlowObject(grid)

    def basin(cell):
        seed = grid.duplicate_with_new_data(
            np.zeros(grid.shape, bool, order="C" if grid.z.flags.c_contiguous else "F")
        )
        seed.z[np.unravel_index(cell, grid.shape)] = True
        return np.asarray(flow.dependencemap(seed).z) > 0

    return np.asarray(flow.flow_accumulation().z), basin


def of_peer(route, region):
    """The peer routes the DEM, and each gauge takes the greatest accumulation within 150 m."""
    dem = real_data(f"official/{region}/dem.tif")
    cells, basin = route(dem)
    gauges = rows(real_data(f"official/{region}/gauges.csv"))
    points = geopandas.GeoSeries.from_xy(
        [row["lon"] for row in gauges], [row["lat"] for row in gauges], crs=4326
    )
    outlines = official(region)
    with rasterio.open(dem) as raster:
        for gauge, point in zip(gauges, points.to_crs(raster.crs), strict=True):
            row, col = raster.index(point.x, point.y)
            down, across = np.indices(cells.shape)
            near = np.hypot(down - row, across - col) <= PEER_RADIUS_CELLS
            theirs = basin(np.argmax(np.where(near, cells, -1)))
            outline = outlines[next(iter(gauge.values()))]
            wanted = rasterio.features.rasterize([outline], cells.shape, transform=raster.transform) > 0
            yield np.sum(theirs & wanted) / np.sum(theirs | wanted)


@pytest.mark.parametrize("route", [with_pyflwdir, with_topotoolbox])
def test_no_peer_matches_more(route, tmp_path):
    theirs = [value for region in REGIONS for value in of_peer(route, region)]
    print(route.__name__, matches(theirs), np.round(theirs, 3))
    assert 9 <= matches(theirs) <= matches(ours(tmp_path, "none"))
