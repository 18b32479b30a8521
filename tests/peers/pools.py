"""The published pools of gauges, as campaigns on their tables."""

from pathlib import Path

import pandas
from campaigns import Keys, real_data

US_SIGNATURES = ["ln_q_mean", "baseflow_index", "ln_q5", "slope_fdc", "hfd_mean"]
US_TERRAIN = ["ln(area)", "elev_mean", "ln(slope_mean)"]
US_CLIMATE = [*US_TERRAIN, "ln(p_mean)", "ln(aridity)", "p_seasonality", "frac_snow"]
US_FULL = [*US_CLIMATE, "frac_forest", "sand_frac", "clay_frac", "soil_depth_pelletier", "geol_permeability"]
LOGARITHMS = [{"name": "ln_q_mean", "value": "ln(q_mean)"}, {"name": "ln_q5", "value": "ln(q5 + 0.01)"}]

DE_SIGNATURES = ["ln_q_mean", "ln_q5", "slope_fdc", "hfd_mean"]
DE_PREDICTORS = [
    "ln(area)",
    "elev_mean",
    "ln(elev_95 - elev_5 + 1)",
    "ln(p_mean)",
    "p_seasonality",
    "frac_snow",
    "forests_and_seminatural_areas_perc",
    "artificial_surfaces_perc",
]


def on_table(table: Path | str) -> Keys:
    """A campaign that keeps every site of a table in degrees."""
    return {
        "input": {"mode": "delineated_catchments", "catchments_csv": table},
        "spatial_selection.allow_nested_basins": True,
        "output": {"write_geojson": False, "audit": "none"},
    }


def camels_us() -> pandas.DataFrame:
    return pandas.read_csv(real_data("pools/camels_us/camels_us.csv"), dtype={"id": str}, index_col="id")


def camels_de() -> pandas.DataFrame:
    tables = sorted(real_data("pools/camels_de").glob("CAMELS_DE_*_attributes.csv"))
    return pandas.concat([pandas.read_csv(table, index_col="gauge_id") for table in tables], axis=1)
