"""Delineated areas against those published for 459 gauges. `pytest -s` prints the counts."""

import csv

from campaigns import on_dem, real_data, rows, run, sites

REGIONS = {
    "cevennes/dem_30m.tif": ["cevennes/gauges.csv"],
    "example/N44E005.tif": ["example/gauges.csv"],
    "large/silesia_3s.tif": ["large/silesia_gauges_cz.csv", "large/silesia_gauges_pl.csv"],
}


def errors(folder, reach_m, area_known):
    """The relative error of each gauge that has a published area, and whether its snap carries a warning."""
    found = []
    for dem, tables in REGIONS.items():
        gauges = [
            row for table in tables for row in rows(real_data(table)) if float(row["area_km2"] or 0) > 0
        ]
        with (folder / "gauges.csv").open("w") as file:
            table = csv.writer(file)
            table.writerow(["site_id", "lon", "lat", "area_km2"])
            for index, row in enumerate(gauges):
                table.writerow([index, row["lon"], row["lat"], row["area_km2"] if area_known else ""])
        keys = {"input.catchments_csv": "gauges.csv", "input.delineate_from_outlets": True}
        placed = sites(
            run(
                folder,
                on_dem(real_data(dem), "delineated_catchments") | keys | {"outlets.snap_dist_m": reach_m},
            )
        )
        own = [
            (
                abs(float(site["area_km2"] or 0) / float(row["area_km2"]) - 1),
                "snapping" in site["warning_flags"],
            )
            for index, row in enumerate(gauges)
            for site in [placed[str(index)]]
        ]
        print(f"{dem}, {reach_m} m: {sum(error <= 0.1 for error, _ in own)} of {len(own)} within 10 %")
        found += own
    assert len(found) == 459
    return found


def test_blind(tmp_path):
    assert sum(error <= 0.1 for error, _ in errors(tmp_path, 150, area_known=False)) >= 241


def test_with_the_area_known(tmp_path):
    found = errors(tmp_path, 500, area_known=True)
    warned = [warned for error, warned in found if error > 0.5]
    print(f"{sum(warned)} of the {len(warned)} wrong by over 50 % carry a warning")
    assert sum(error <= 0.1 for error, _ in found) >= 319
    assert sum(warned) >= 0.8 * len(warned)
