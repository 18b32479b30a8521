"""Write stages/spatial/data/coasts.txt or borders.txt from a layer of Natural Earth at 1:10 million.

Usage: python scripts/pack_coasts.py ne_10m_coastline.shp > stages/spatial/data/coasts.txt
       python scripts/pack_coasts.py ne_10m_admin_0_boundary_lines_land.shp > stages/spatial/data/borders.txt

Each line of the text is one encoded polyline, in 500ths of a degree.
"""

import sys

import geopandas
from packed_lines import encode_line

TOLERANCE_DEGREES = 0.012
UNITS_PER_DEGREE = 500
# A map reads only the lines whose box it meets, so long ones are cut.
MAX_POINTS = 500


def main() -> None:
    lines = geopandas.read_file(sys.argv[1]).geometry.dropna().explode().simplify(TOLERANCE_DEGREES)
    for line in lines:
        if line.is_closed and line.length < 10 * TOLERANCE_DEGREES:
            continue
        points = [(x * UNITS_PER_DEGREE, y * UNITS_PER_DEGREE) for x, y in line.coords]
        for start in range(0, len(points) - 1, MAX_POINTS):
            print(encode_line(points[start : start + MAX_POINTS + 1]))


if __name__ == "__main__":
    main()
