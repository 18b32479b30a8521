"""Gathers the program for Windows with the GDAL that rasterio's makers build."""

import hashlib
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

from notices import PROJECT, Component, conda_package, conda_records

TARGET = "x86_64-pc-windows-gnu"
WHEEL_PLATFORM = "win_amd64"
TOOLCHAINS = PROJECT / "target/toolchains"
RASTERIO = TOOLCHAINS / "windows-gdal"
PYTHON = TOOLCHAINS / "windows-python"
MANIFEST = PROJECT / "scripts/windows.manifest"
# rasterio leaves these to Python, but the zip has no Python.
C_RUNTIME = ["vcruntime140.dll", "vcruntime140_1.dll"]

# rasterio's wheel has no notices for its libraries.
# Each is taken from conda-forge's package of the same project.
PACKAGE_OF_LIBRARY = {
    "Lerc": "lerc",
    "freexl": "freexl",
    "gdal": "libgdal-core",
    "geos": "geos",
    "geos_c": "geos",
    "geotiff": "geotiff",
    "gif": "giflib",
    "hdf5": "hdf5",
    "hdf5_hl": "hdf5",
    "iconv": "libiconv",
    "jpeg62": "libjpeg-turbo",
    "json": "json-c",
    "libcrypto": "openssl",
    "libcurl": "libcurl",
    "libexpat": "libexpat",
    "liblzma": "liblzma",
    "libpng16": "libpng",
    "libpq": "libpq",
    "libsharpyuv": "libwebp-base",
    "libssl": "openssl",
    "libwebp": "libwebp-base",
    "libxml2": "libxml2-16",
    "minizip": "libzlib",
    "msvcp140": "vc14_runtime",
    "netcdf": "libnetcdf",
    "openjp2": "openjpeg",
    "pcre2": "pcre2",
    "proj_9": "proj",
    "qhull_r": "qhull",
    "spatialite": "libspatialite",
    "sqlite3": "libsqlite",
    "szip": "libaec",
    "tiff": "libtiff",
    "tinyxml2": "tinyxml2",
    "zlib1": "libzlib",
    "zstd": "zstd",
}


def components(libraries: list[Path]) -> list[Component]:
    records = conda_records(TOOLCHAINS / "windows-notices") | conda_records(TOOLCHAINS / "linux-gdal")
    records["vc14_runtime"] = conda_records(PYTHON)["vc14_runtime"]
    files_of_package: dict[str, list[str]] = {"vc14_runtime": list(C_RUNTIME)}
    for library in libraries:
        package = PACKAGE_OF_LIBRARY.get(library.stem.split("-")[0])
        if package is None:
            raise SystemExit(
                f"{library.name} has no notice. Add it to PACKAGE_OF_LIBRARY in {Path(__file__).name}."
            )
        files_of_package.setdefault(package, []).append(library.name)

    built_by = "as in " + next(RASTERIO.glob("rasterio-*.whl")).name
    found = []
    for package, files in sorted(files_of_package.items()):
        component = conda_package(records[package])
        home = component.source.split(",")[0]
        found.append(replace(component, version=f"({', '.join(files)})", source=f"{home}, {built_by}"))
    # These are linked into the program itself. The crate that holds Blosc has no text of its licence.
    found.append(
        replace(conda_package(records["blosc"]), version="(in the crate blosc-src)", source="blosc.org")
    )
    for name in ("mingw-w64-common", "gcc-mingw-w64-base"):
        texts = (Path("/usr/share/doc") / name / "copyright",)
        found.append(Component(name, "(run-time code)", "see below", "mingw-w64.org", texts))
    return found


def build_program() -> Path:
    """Builds the program with its manifest, which sets how Windows treats its paths."""
    subprocess.run([PROJECT / "scripts/install.sh", "mingw"], check=True)
    # Cargo links again when an argument changes, and not when the file that it names does.
    digest = hashlib.sha256(MANIFEST.read_bytes()).hexdigest()[:16]
    resource = PROJECT / f"target/windows/manifest-{digest}.o"
    resource.parent.mkdir(parents=True, exist_ok=True)
    subprocess.run(
        ["x86_64-w64-mingw32-windres", "--output-format=coff", f"--output={resource}"],
        input=f'#include <winuser.h>\nCREATEPROCESS_MANIFEST_RESOURCE_ID RT_MANIFEST "{MANIFEST.name}"\n',
        cwd=MANIFEST.parent,
        text=True,
        check=True,
    )
    build = ["rustc", "--release", "--package=sitesel", "--bin=sitesel", "--", f"-Clink-arg={resource}"]
    subprocess.run([PROJECT / "scripts/cargo_for.sh", "windows", *build], check=True)
    return PROJECT / f"target/windows/{TARGET}/release/sitesel.exe"


def gather(folder: Path) -> list[Component]:
    """Builds the program, and puts it in `folder` with all that it needs."""
    program = build_program()
    for toolchain in ("windows-python", "linux-gdal", "windows-notices"):
        subprocess.run([PROJECT / "scripts/toolchain.sh", toolchain], check=True)
    libraries = sorted(RASTERIO.glob("rasterio.libs/*.dll"))
    for path in (program, *libraries, *(PYTHON / name for name in C_RUNTIME)):
        shutil.copy(path, folder)
    subprocess.run(["x86_64-w64-mingw32-strip", folder / program.name], check=True)
    for name in ("gdal", "proj"):
        shutil.copytree(RASTERIO / f"rasterio/{name}_data", folder / "share" / name)
    return components(libraries)
