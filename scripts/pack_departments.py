"""Write stages/spatial/data/departments.tsv from a layer of IGN ADMIN EXPRESS departments.

Usage: python scripts/pack_departments.py LAYER > stages/spatial/data/departments.tsv

A line holds the code, the name, then one field per polygon. Rings are separated by spaces,
exterior first, and written as encoded polylines of whole metres in Lambert-93.
"""

import sys

import geopandas
from packed_lines import encode_line


def main() -> None:
    departments = geopandas.read_file(sys.argv[1]).to_crs(2154).sort_values("code_insee")
    for row in departments.itertuples():
        polygons = [
            " ".join(encode_line(ring.coords) for ring in [part.exterior, *part.interiors])
            for part in row.geometry.geoms
        ]
        print(row.code_insee, row.nom_officiel, *polygons, sep="\t")


if __name__ == "__main__":
    main()
