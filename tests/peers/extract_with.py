"""Takes the mean of a raster over basins with exactextract, and prints the seconds that this took.

Reading the basins is not timed. Usage: extract_with.py RASTER BASINS.parquet...
"""

import sys
import time

import geopandas
import pandas
from exactextract import exact_extract

if __name__ == "__main__":
    basins = pandas.concat(geopandas.read_parquet(path, columns=["geometry"]) for path in sys.argv[2:])
    started = time.perf_counter()
    exact_extract(sys.argv[1], basins, "mean", output="pandas")
    print(time.perf_counter() - started)
