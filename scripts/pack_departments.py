"""Write stages/spatial/data/departments.tsv from a layer of IGN ADMIN EXPRESS departments.

Usage: python scripts/pack_departments.py LAYER > stages/spatial/data/departments.tsv

A line holds the code, the name, then one field per polygon. Rings are separated by spaces,
exterior first, and written as encoded polylines of whole metres in Lambert-93.
"""

import sys
from collections.abc import Iterable

import geopandas


def encode_number(value: int) -> str:
    """Five bits a character, lowest first, with the sign in the lowest bit."""
    rest = -2 * value - 1 if value < 0 else 2 * value
    text = ""
    while rest >= 32:
        text += chr(63 + 32 + rest % 32)
        rest //= 32
    return text + chr(63 + rest)


def encode_ring(points: Iterable[tuple[float, float]]) -> str:
    text, last_x, last_y = "", 0, 0
    for x, y in points:
        text += encode_number(round(x) - last_x) + encode_number(round(y) - last_y)
        last_x, last_y = round(x), round(y)
    return text


def main() -> None:
    departments = geopandas.read_file(sys.argv[1]).to_crs(2154).sort_values("code_insee")
    for row in departments.itertuples():
        polygons = [
            " ".join(encode_ring(ring.coords) for ring in [part.exterior, *part.interiors])
            for part in row.geometry.geoms
        ]
        print(row.code_insee, row.nom_officiel, *polygons, sep="\t")


if __name__ == "__main__":
    main()
