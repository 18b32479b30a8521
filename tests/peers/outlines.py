"""Delineates gauges, and compares outlines."""

import csv

import geopandas
from campaigns import on_dem, real_data, rows, run


def delineate(folder, dem, gauges, areas="none", keys=None):
    """The outline of each gauge's basin, in the DEM's CRS. `areas` is "none" or "known"."""
    with (folder / "gauges.csv").open("w") as file:
        table = csv.writer(file)
        table.writerow(["site_id", "lon", "lat", "area_km2"])
        for row in rows(real_data(gauges)):
            site_id = next(iter(row.values()))
            table.writerow([site_id, row["lon"], row["lat"], row["area_km2"] if areas == "known" else ""])
    campaign = on_dem(real_data(dem), "delineated_catchments") | (keys or {})
    campaign |= {"input.catchments_csv": "gauges.csv", "input.delineate_from_outlets": True}
    campaign |= {"spatial_selection.allow_nested_basins": True, "criteria.snapping.mode": "warning"}
    basins = geopandas.read_file(run(folder, campaign) / "selected_basins.geojson")
    return dict(zip(basins.site_id.astype(str), basins.geometry, strict=True))


def official(region):
    basins = geopandas.read_file(real_data(f"official/{region}/basins.gpkg"))
    return dict(zip(basins.site_id.astype(str), basins.geometry.make_valid(), strict=True))


def overlap(one, other):
    """Intersection over union."""
    shared = one.intersection(other).area
    return shared / (one.area + other.area - shared)


def overlaps(folder, region, areas="none", keys=None):
    ours = delineate(folder, f"official/{region}/dem.tif", f"official/{region}/gauges.csv", areas, keys)
    found = {site_id: overlap(ours[site_id], outline) for site_id, outline in official(region).items()}
    print(
        region,
        f"areas {areas}",
        "burnt" if keys else "",
        {key: round(value, 3) for key, value in found.items()},
    )
    return found
