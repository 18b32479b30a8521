"""A whole small study: the upper Moselle, with its forcing and the flows at Perl."""

from campaigns import PROJECT, Keys, real_data


def campaign(crs: str | None = "EPSG:3035") -> Keys:
    """Perl, and Hub'Eau's gauges above it. `crs` places the forcing by its axes."""
    data = real_data("forcing/moselle")
    files = {"precipitation": "pre.nc", "pet": "pet.nc", "temperature": "tavg.nc"}
    placement = {"crs": crs} if crs else {}
    upstream = {"source": "custom", "path": data / "gauges.csv", "station_ids": ["A405062001", "A605102001"]}
    return {
        "input.mode": "hydrometry",
        "dem.path": data / "dem.tif",
        "hydrology": {"method": "flow_directions", "flow_direction_path": data / "fdir.tif"},
        "hydrometry.sources": [{"source": "custom", "path": data / "perl.csv"}, upstream],
        "records.path": data / "flows",
        "spatial_selection.allow_nested_basins": True,
        "forcing": [{"quantity": name, "path": data / file} | placement for name, file in files.items()],
        "output": {"write_dataset": True, "dataset_prefix": "moselle", "write_report_html": True},
    }


def block_of_manual(language: str) -> str:
    """The first block of that language in the manual's page on forcing."""
    page = (PROJECT / "docs/forcing.md").read_text(encoding="utf-8")
    return page.split(f"```{language}\n")[1].split("```")[0]
