"""Other tools confirm the routing of real DEMs."""

import geopandas
import numpy as np
import pyflwdir
import pytest
import rasterio
import rasterio.features
import topotoolbox
from campaigns import on_dem, real_data, run

DEMS = ["cevennes/dem_30m.tif", "brittany/dem_75m.tif", "large/silesia_3s.tif", "example/N44E005.tif"]
KEEP = {"output.keep_intermediate_rasters": True}


def band(path):
    with rasterio.open(path) as raster:
        return raster.read(1, masked=True)


@pytest.mark.parametrize("dem", [*DEMS, "awkward/coast_sea_zero_provence.tif"])
def test_the_fill_is_that_of_topotoolbox(dem, tmp_path):
    # topotoolbox drains into voids, so they are sinks here too; the sea is blanked for it.
    output = run(tmp_path, on_dem(real_data(dem), "dem_area_light") | KEEP | {"dem.voids": "sink"})
    ours = band(output / "flow_products/dem_fill.tif").filled(np.nan)
    grid = topotoolbox.read_tif(str(real_data(dem)))
    assert np.all(np.nan_to_num(grid.z[np.isnan(ours)]) == 0), "land was lost"
    grid.z[np.isnan(ours)] = np.nan
    assert np.sum(ours > grid.z) > 1000
    np.testing.assert_array_equal(ours, grid.fillsinks().z)


@pytest.mark.parametrize("conditioning", ["fill", "breach"])
@pytest.mark.parametrize("mode", ["dem_area_light", "generated_candidates"])
@pytest.mark.parametrize("dem", DEMS)
def test_pyflwdir_finds_the_same_accumulation_and_basins(dem, mode, conditioning, tmp_path):
    keys = on_dem(real_data(dem), mode) | KEEP | {"hydrology.hydrologic_conditioning": conditioning}
    output = run(tmp_path, keys | {"outlets.max_generated_candidates": 30})
    # The same powers of two, but pyflwdir starts them in the east.
    codes = np.full(256, 247, np.uint8)
    codes[[0, 1, 2, 4, 8, 16, 32, 64, 128]] = [0, 128, 1, 2, 4, 8, 16, 32, 64]
    with rasterio.open(output / "flow_products/dem_direc.tif") as raster:
        flow = pyflwdir.from_array(codes[raster.read(1)], ftype="d8", transform=raster.transform)
    assert flow.isvalid
    cells = band(output / "flow_products/dem_acc_cells.tif").filled(0)
    np.testing.assert_array_equal(cells, np.maximum(flow.upstream_area("cell"), 0))

    basins = geopandas.read_file(output / "selected_basins.geojson")
    assert len(basins) >= 3 and basins.is_valid.all()
    theirs = flow.basins(xy=(basins.x.to_numpy(), basins.y.to_numpy()))
    shapes = zip(basins.geometry, range(1, len(basins) + 1), strict=True)
    np.testing.assert_array_equal(
        theirs, rasterio.features.rasterize(shapes, cells.shape, transform=flow.transform)
    )
