"""Makes up the daily rain and temperature of examples/data/made_up_weather.nc.

The rain is the one from which make_example_flows.py makes its flows, so a model can learn one from the other.
"""

import random
from datetime import date

import netCDF4
import numpy as np
from make_example_flows import DATA, DAYS, SEED, regional_rain_mm

FIRST_DAY = date(2005, 10, 1)
LONGITUDES = [5.0, 5.5, 6.0]
LATITUDES = [44.0, 44.5, 45.0]
# From the south-west, by rows. The mountains are in the north-east.
RAIN_FACTORS = [[0.9, 0.95, 1.0], [0.95, 1.0, 1.05], [1.0, 1.05, 1.1]]
MEAN_CELSIUS = [[14.0, 12.0, 10.5], [12.5, 10.0, 8.0], [11.5, 8.5, 6.5]]


def main() -> None:
    first = DAYS.index(FIRST_DAY)
    rain_mm = np.array(regional_rain_mm(random.Random(SEED))[first:])
    dice = random.Random(SEED)
    anomalies = [0.0]
    for _ in rain_mm[1:]:
        anomalies.append(0.75 * anomalies[-1] + dice.gauss(0, 2))
    days_of_year = np.array([day.timetuple().tm_yday for day in DAYS[first:]])
    warmth = 8.5 * np.cos(2 * np.pi * (days_of_year - 200) / 365.25) + anomalies

    axes = [
        ("time", np.arange(len(rain_mm)), f"days since {FIRST_DAY}"),
        ("lat", np.array(LATITUDES), "degrees_north"),
        ("lon", np.array(LONGITUDES), "degrees_east"),
    ]
    variables = [
        ("rain", rain_mm[:, None, None] * RAIN_FACTORS, "mm/day"),
        ("temperature", warmth[:, None, None] + MEAN_CELSIUS, "degC"),
    ]
    with netCDF4.Dataset(DATA / "made_up_weather.nc", "w") as file:
        file.title = "Made-up weather. None of it was measured."
        for name, values, unit in axes:
            file.createDimension(name, len(values))
            axis = file.createVariable(name, "f4", (name,), zlib=True)
            axis.units = unit
            axis[:] = values
        for name, values, unit in variables:
            variable = file.createVariable(name, "i2", ("time", "lat", "lon"), zlib=True, complevel=9)
            variable.setncatts({"units": unit, "scale_factor": 0.1})
            variable[:] = values


if __name__ == "__main__":
    main()
