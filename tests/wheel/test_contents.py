"""The installed wheel holds all that it needs. `make wheel` runs this."""

import ctypes
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from importlib.metadata import distribution
from pathlib import Path

import pytest

PROJECT = Path(__file__).resolve().parents[2]
INSTALLED = distribution("sitesel")
BUNDLE = Path(INSTALLED.locate_file("sitesel/bundle"))
GLIBC = ("libc.", "libm.", "libdl.", "libpthread.", "librt.", "libresolv.", "libutil.")
OLD_GLIBC = PROJECT / "target/toolchains/old-linux/x86_64-conda-linux-gnu/sysroot/lib64"


def inspect(path):
    return subprocess.check_output([BUNDLE / "sitesel", "inspect", path], text=True)


def test_the_wheel_is_small_and_holds_no_library_under_the_gpl():
    (wheel,) = PROJECT.glob("dist/*linux*.whl")
    assert wheel.stat().st_size <= 70e6
    names = " ".join(path.name for path in BUNDLE.rglob("*.so*"))
    assert "libspatialite" in names and not re.search("rttopo|poppler|x265|lzo|readline", names)
    functions = subprocess.check_output(["nm", "--dynamic", BUNDLE / "lib/libspatialite.so.8"], text=True)
    assert "spatialite_init_ex" in functions and not re.search("gaiaCreateControlPoints|gaiaTopo", functions)


def test_icu_keeps_its_encodings():
    icu = ctypes.CDLL(BUNDLE / "lib/libicuuc.so.78")
    for encoding, text in (("shift_jis", "利根川"), ("koi8-r", "Волга"), ("windows-1250", "Wisła")):
        written = text.encode(encoding)
        converted = ctypes.create_string_buffer(50)
        status = ctypes.c_int(0)
        icu.ucnv_convert_78(
            b"utf-8", encoding.encode(), converted, 50, written, len(written), ctypes.byref(status)
        )
        assert converted.value.decode() == text


@pytest.mark.parametrize("ending", ["fgb", "gdb", "gml", "gpkg", "kml", "sqlite", "tab"])
def test_a_vector_format_is_read(ending, tmp_path):
    point = {"type": "Point", "coordinates": [5.2, 44.7]}
    gauge = {"type": "Feature", "properties": {"river": "Drôme"}, "geometry": point}
    (tmp_path / "gauge.geojson").write_text(json.dumps(gauge))
    subprocess.run(["ogr2ogr", f"gauge.{ending}", "gauge.geojson"], cwd=tmp_path, check=True)
    assert "river" in inspect(tmp_path / f"gauge.{ending}")


@pytest.mark.parametrize(
    ("ending", "options"),
    [
        ("asc", ""),
        ("grb2", ""),
        ("img", ""),
        ("jp2", "-co REVERSIBLE=YES -co QUALITY=100"),
        ("nc", "-co FORMAT=NC4"),
        ("sdat", ""),
        ("tif", "-co COMPRESS=LERC"),
        ("tif", "-co COMPRESS=ZSTD"),
        ("zarr", "-of Zarr -co COMPRESS=BLOSC"),
    ],
)
def test_a_raster_format_is_read(ending, options, tmp_path):
    for name, flags in (("plain.tif", []), (f"other.{ending}", options.split())):
        translate = ["gdal_translate", "-q", "-srcwin", "0", "0", "50", "50", *flags]
        subprocess.run([*translate, PROJECT / "examples/data/N44E005.tif", tmp_path / name], check=True)
    heights = re.search(r"^  range +\S+ to \S+", inspect(tmp_path / "plain.tif"), re.MULTILINE)[0]
    assert heights in inspect(tmp_path / f"other.{ending}")


def test_only_glibc_comes_from_the_system():
    for binary in (BUNDLE / "sitesel", *BUNDLE.glob("lib/gdalplugins/*.so")):
        listing = subprocess.check_output(["ldd", binary], text=True)
        found = [line.split()[:3:2] for line in listing.splitlines() if "=>" in line]
        assert any(name.startswith("libgdal") for name, _ in found)
        outside = [name for name, path in found if not Path(path).resolve().is_relative_to(BUNDLE.resolve())]
        assert [name for name in outside if not name.startswith(GLIBC)] == []


def test_the_tutorial_runs_on_glibc_2_17(tmp_path):
    program = shutil.copytree(BUNDLE, tmp_path / "bundle") / "sitesel"
    subprocess.run(["patchelf", "--set-interpreter", OLD_GLIBC / "ld-linux-x86-64.so.2", program], check=True)
    shutil.copytree(PROJECT / "examples", tmp_path / "examples", ignore=shutil.ignore_patterns("out"))
    variables = {"LD_LIBRARY_PATH": str(OLD_GLIBC), "SITESEL_CACHE_DIR": "cache"}
    loaded = subprocess.check_output([program], env=variables | {"LD_TRACE_LOADED_OBJECTS": "1"}, text=True)
    assert Path(re.search(r"libc\.so\.6 => (\S+)", loaded)[1]).resolve().name == "libc-2.17.so"

    printed = ""
    for line in re.findall(
        r"^\$ sitesel (?!serve)(.*)", (PROJECT / "docs/tutorial.md").read_text(), re.MULTILINE
    ):
        command = [program, *shlex.split(line), "--offline"]
        printed += subprocess.check_output(command, cwd=tmp_path, env=variables, text=True)
    for result in (
        "20 selected, 12 rejected",
        "18 selected, 81 rejected",
        "6 campaigns done",
        "Wrote saillans",
    ):
        assert result in printed


def test_all_that_is_bundled_is_credited():
    texts = {file.name: file.read_text() for file in INSTALLED.files if "licenses" in file.parts}
    assert "NOTICE.md" in texts
    for name in (
        "libgdal-core 3.12",
        "proj 9",
        "geos 3",
        "libspatialite 5",
        "GNU LESSER GENERAL PUBLIC LICENSE",
    ):
        assert name in texts["LIBRARIES.txt"]
    for name in ("sled 0.34", "ring 0.", "dejavu 2", "Permission is hereby granted"):
        assert name in texts["RUST-CRATES.txt"]


def test_the_data_of_another_proj_is_not_taken(tmp_path):
    (tmp_path / "proj.db").write_text("another version")
    variables = dict.fromkeys(["PROJ_DATA", "PROJ_LIB", "GDAL_DATA", "SITESEL_CACHE_DIR"], str(tmp_path))
    point = ["897309", "6402441", "--crs=EPSG:2154", f"--dem={PROJECT}/examples/data/N44E005.tif"]
    command = [Path(sys.executable).with_name("sitesel"), "delineate", *point]
    printed = subprocess.check_output(command, cwd=tmp_path, env=os.environ | variables, text=True)
    assert "above 5.49" in printed
