"""Mapped rivers burnt into real DEMs. `pytest -s` prints the figures."""

import itertools

import geopandas
import numpy as np
import pandas
import pytest
import rasterio
import scipy.spatial
import shapely
from campaigns import real_data
from outlines import delineate, overlap, overlaps

EDEN = ["official/eden/dem.tif", "official/eden/gauges.csv"]
BRITTANY = ["brittany/dem_75m.tif", "brittany/gauges.csv"]
CASES = [(EDEN, "official/eden/rivers.gpkg"), (BRITTANY, "brittany/rivers.shp")]


def burning(rivers):
    return {"hydrology.method": "burn_rivers", "hydrology.rivers_path": rivers}


def with_lines(folder, region, lines, crs):
    path = folder / "lines.gpkg"
    path.unlink(missing_ok=True)
    geopandas.GeoSeries(lines, crs=crs).to_file(path)
    return delineate(folder, *region, keys=burning(path))


def test_the_eden_gains_and_loses_nothing(tmp_path):
    plain = overlaps(tmp_path, "eden")
    burnt = overlaps(tmp_path, "eden", keys=burning(real_data("official/eden/rivers.gpkg")))
    assert len(burnt) == 7 and min(burnt.values()) >= 0.93
    assert all(burnt[site_id] >= plain[site_id] - 0.01 for site_id in plain)


def share_on_streams(folder, least_km2):
    """The share of the rivers' length on land within 75 m of the centre of a cell draining `least_km2`."""
    with rasterio.open(folder / "campaign/flow_products/dem_acc_cells.tif") as raster:
        cells, transform = raster.read(1), raster.transform
        lines = geopandas.read_file(real_data("brittany/rivers.shp")).to_crs(raster.crs).explode().geometry
        points = np.concatenate([line.interpolate(np.arange(5, line.length, 10)) for line in lines])
        points = shapely.get_coordinates(points[shapely.contains(shapely.box(*raster.bounds), points)])
    on_land = points[cells[rasterio.transform.rowcol(transform, *points.T)] > 0]
    streams = rasterio.transform.xy(transform, *np.nonzero(cells * transform.a**2 / 1e6 >= least_km2))
    distances_m, _ = scipy.spatial.KDTree(np.column_stack(streams)).query(on_land)
    return float(np.mean(distances_m <= transform.a))


def test_the_streams_of_brittany_follow_the_map(tmp_path):
    keep = {"output.keep_intermediate_rasters": True}
    plain = delineate(tmp_path, *BRITTANY, keys=keep)
    print("plain", {km2: round(share_on_streams(tmp_path, km2), 3) for km2 in (0.1, 0.25, 0.5, 1)})
    burnt = delineate(tmp_path, *BRITTANY, keys=keep | burning(real_data("brittany/rivers.shp")))
    shares = {km2: round(share_on_streams(tmp_path, km2), 3) for km2 in (0.1, 0.25, 0.5, 1)}
    print("burnt", shares, {key: (plain[key].area / 1e6, burnt[key].area / 1e6) for key in plain})
    assert shares[0.25] >= 0.9
    assert len(burnt) == 2 and all(abs(burnt[key].area / plain[key].area - 1) <= 0.05 for key in plain)


@pytest.mark.parametrize(("region", "rivers"), CASES)
def test_the_direction_and_order_of_lines_change_nothing(region, rivers, tmp_path):
    lines = geopandas.read_file(real_data(rivers)).geometry
    as_drawn = with_lines(tmp_path, region, lines, lines.crs)
    assert with_lines(tmp_path, region, lines.reverse()[::-1], lines.crs) == as_drawn


def canals(lines, basins, random):
    """Straight lines of up to 8 km from a river in a basin to one outside. Some stop short, or overshoot."""
    points = shapely.points(shapely.get_coordinates(lines))
    for basin, stretch in itertools.product(basins, [1.0, 1.0, 0.9, 1.1]):
        is_inside = shapely.contains(basin, points)
        for start in random.permutation(points[is_inside])[:200]:
            ends = points[~is_inside & shapely.dwithin(start, points, 8000)]
            if len(ends):
                canal = shapely.LineString([start, random.choice(ends)])
                yield shapely.affinity.scale(canal, stretch, stretch)
                break


@pytest.mark.parametrize(("region", "rivers"), CASES)
def test_a_canal_across_a_divide_takes_no_basin(region, rivers, tmp_path):
    with rasterio.open(real_data(region[0])) as raster:
        lines = geopandas.read_file(real_data(rivers)).to_crs(raster.crs).geometry
    before = with_lines(tmp_path, region, lines, lines.crs)
    changes = []
    for canal in canals(
        lines, list(before.values()) * (1 if region is EDEN else 4), np.random.default_rng(1)
    ):
        added = pandas.concat([lines, geopandas.GeoSeries([canal], crs=lines.crs)])
        after = with_lines(tmp_path, region, added, lines.crs)
        changes.append(max(1 - overlap(before[key], after[key]) for key in before))
    print(f"{len(changes)} canals:", np.round(sorted(changes)[::-1][:8], 4))
    assert len(changes) >= 20 and max(changes) <= 0.02
