"""Makes up the daily flows of examples/data/made_up_flows.csv.gz, and plants faults in some.

Seeded rain falls on a soil that spills into a quick and a slow reservoir.
The gauges are real, and the flows are not.
"""

import csv
import gzip
import math
import random
from datetime import date, timedelta
from pathlib import Path

DATA = Path(__file__).resolve().parents[1] / "examples/data"
DAYS = [date(1979, 10, 1) + timedelta(days) for days in range(14_976)]
SEED = 26
CUBIC_FOOT_M3 = 0.0283168
SOUND = ["V421401001", "V422501001", "V426401001", "V441401001", "V604201001", "W221502001"]
LONG_GAP = "V532401001"
SHORT = "V403401001"
FILLED = "V427501001"
IN_CFS = "V612501301"
ALL_ZERO = "W253401001"
DAMMED = "V611000401"


def regional_rain_mm(dice: random.Random) -> list[float]:
    """Wet days come in spells, and autumn has the heaviest."""
    rain_mm, is_wet = [], False
    for day in DAYS:
        is_wet = dice.random() < (0.55 if is_wet else 0.2)
        mean_mm = 9 + 3 * math.cos(2 * math.pi * (day.month - 11) / 12)
        rain_mm.append(dice.expovariate(1 / mean_mm) if is_wet else 0.0)
    return rain_mm


def runoff_mm(rain_mm: list[float], dice: random.Random) -> list[float]:
    capacity_mm, slow_share = dice.uniform(80, 200), dice.uniform(0.3, 0.8)
    soil_mm, quick_mm, slow_mm = capacity_mm / 2, 0.0, 20.0
    flows_mm = []
    for day, regional_mm in zip(DAYS, rain_mm, strict=True):
        fallen_mm = regional_mm * dice.uniform(0.6, 1.4)
        spilt_mm = fallen_mm * min(1.0, soil_mm / capacity_mm) ** 2
        demand_mm = 2.2 + 1.9 * math.cos(2 * math.pi * (day.month - 7) / 12)
        soil_mm += fallen_mm - spilt_mm - demand_mm * soil_mm / capacity_mm
        quick_mm = 0.6 * quick_mm + (1 - slow_share) * spilt_mm
        slow_mm = 0.98 * slow_mm + slow_share * spilt_mm
        flows_mm.append(0.4 * quick_mm + 0.02 * slow_mm)
    return flows_mm


def with_fault(station: str, day: date, flows_m3s: list[float], index: int) -> float | None:
    if (station == LONG_GAP and 1991 <= day.year <= 2005) or (station == SHORT and day.year < 2009):
        return None
    if station == FILLED and date(1998, 3, 1) <= day < date(1998, 11, 1):
        return flows_m3s[index - (day - date(1998, 3, 1)).days]
    factors = {IN_CFS: 1 / CUBIC_FOOT_M3, ALL_ZERO: 0, DAMMED: 0.55 if day >= date(2000, 10, 1) else 1}
    return flows_m3s[index] * factors.get(station, 1)


def main() -> None:
    with (DATA / "gauges.csv").open(encoding="utf-8") as file:
        areas_km2 = {row["station_id"]: row["area_km2"] for row in csv.DictReader(file)}
    dice = random.Random(SEED)
    rain_mm = regional_rain_mm(dice)
    columns = {"date": [day.isoformat() for day in DAYS]}
    for station in [*SOUND, LONG_GAP, SHORT, FILLED, IN_CFS, ALL_ZERO, DAMMED]:
        flows_m3s = [depth_mm * float(areas_km2[station]) / 86.4 for depth_mm in runoff_mm(rain_mm, dice)]
        faulty = [with_fault(station, day, flows_m3s, index) for index, day in enumerate(DAYS)]
        columns[station] = ["" if flow is None else f"{float(f'{flow:.3g}'):g}" for flow in faulty]
    columns[f"{SOUND[0]}_flag"] = ["E" if day.year == 2003 and day.month > 5 else "" for day in DAYS]

    lines = [",".join(columns), *map(",".join, zip(*columns.values(), strict=True))]
    text = "# Made-up flows in m3/s. None of them was measured.\n" + "\n".join(lines) + "\n"
    (DATA / "made_up_flows.csv.gz").write_bytes(gzip.compress(text.encode(), mtime=0))


if __name__ == "__main__":
    main()
