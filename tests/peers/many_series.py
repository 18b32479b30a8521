"""Writes many daily series of 50 years, and reads them with pandas."""

import sys
import time
from pathlib import Path

import numpy as np
import pandas
import scipy.signal


def write(folder: Path, count: int) -> None:
    """Each file is another stretch of one long made-up record, so that no two are the same."""
    folder.mkdir()
    days = [f"{day:%Y-%m-%d}," for day in pandas.date_range("1971-01-01", "2020-12-31")]
    noise = np.random.default_rng(1).normal(size=len(days) + 7 * count)
    flows = [f"{flow:.3f}\n" for flow in 5 * np.exp(scipy.signal.lfilter([0.3], [1, -0.95], noise))]
    for index in range(count):
        rows = map(str.__add__, days, flows[7 * index :])
        (folder / f"G{index:05}.csv").write_text("date,flow\n" + "".join(rows))


def write_long_table(folder: Path, path: Path) -> None:
    """The series of a folder, one below the other."""
    with path.open("w") as table:
        table.write("station,date,flow\n")
        for series in sorted(folder.iterdir()):
            table.writelines(f"{series.stem},{row}\n" for row in series.read_text().splitlines()[1:])


def read(folder: Path) -> None:
    """Prints the seconds that it takes. The tables are not kept."""
    started = time.perf_counter()
    for path in sorted(folder.iterdir()):
        pandas.read_csv(path, parse_dates=["date"], date_format="%Y-%m-%d")
    print(time.perf_counter() - started)


if __name__ == "__main__":
    read(Path(sys.argv[1]))
