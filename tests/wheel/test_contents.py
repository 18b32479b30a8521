"""The installed wheel holds all that it needs. `make wheel` runs this."""

import os
import subprocess
import sys
from importlib.metadata import distribution
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[2]
INSTALLED = distribution("sitesel")
SITE = Path(INSTALLED.locate_file(""))
# The libraries that the manylinux standard expects of any system.
SYSTEM = (
    "libc.",
    "libm.",
    "libdl.",
    "libpthread.",
    "librt.",
    "libresolv.",
    "libgcc_s.",
    "libstdc++.",
    "libz.",
    "libexpat.",
)


def test_the_program_takes_only_the_c_runtime_from_the_system():
    listing = subprocess.check_output(["ldd", SITE / "sitesel.scripts/sitesel"], text=True)
    found = [line.split()[:3:2] for line in listing.splitlines() if "=>" in line]
    assert any(name.startswith("libgdal") for name, _ in found)
    outside = [name for name, path in found if not Path(path).resolve().is_relative_to(SITE.resolve())]
    assert [name for name in outside if not name.startswith(SYSTEM)] == []


def test_the_bundled_libraries_are_credited():
    notices = {file.name for file in INSTALLED.files if "licenses" in file.parts}
    assert {"NOTICE.md", "SOURCES.txt", "proj-data.txt", "gdal-data.txt", "GPL-2"} <= notices
    assert any(name.startswith("libgdal") for name in notices)


def test_the_data_of_another_proj_is_not_taken(tmp_path):
    (tmp_path / "proj.db").write_text("another version")
    variables = dict.fromkeys(["PROJ_DATA", "PROJ_LIB", "GDAL_DATA", "SITESEL_CACHE_DIR"], str(tmp_path))
    point = ["897309", "6402441", "--crs=EPSG:2154", f"--dem={PROJECT}/examples/data/N44E005.tif"]
    command = [Path(sys.executable).with_name("sitesel"), "delineate", *point]
    printed = subprocess.check_output(command, cwd=tmp_path, env=os.environ | variables, text=True)
    assert "above 5.49" in printed
