"""Gathers the program for Linux with conda-forge's GDAL, which needs only glibc 2.17 from the system."""

import json
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

from notices import PROJECT, Component, conda_package, conda_records

TARGET = "x86_64-unknown-linux-gnu"
WHEEL_PLATFORM = "manylinux_2_17_x86_64"
TOOLCHAINS = PROJECT / "target/toolchains"
GDAL = TOOLCHAINS / "linux-gdal"
# Libraries that take the place of conda-forge's. See toolchain.sh.
REBUILT = ["spatialite", "icu-data"]
CHANGES = {
    "libspatialite": "gaia-gis.it, built without its modules RTTOPO and GCP, and its EPSG codes",
    "icu": "icu.unicode.org, as conda-forge builds it, without the data of locales",
}
GCC_EXCEPTION = "GCC-exception"


def needed_libraries(binaries: list[Path]) -> dict[str, Path]:
    """The libraries that some binaries load, by the name that they ask for, without those of glibc."""
    folders = [(TOOLCHAINS / name / "lib").resolve() for name in (*REBUILT, GDAL.name)]
    libraries: dict[str, Path] = {}
    waiting = list(binaries)
    while waiting:
        command: list[str | Path] = ["patchelf", "--print-needed", waiting.pop()]
        for name in subprocess.check_output(command, text=True).split():
            found = next((folder / name for folder in folders if (folder / name).exists()), None)
            if found and name not in libraries:
                libraries[name] = found.resolve()
                waiting.append(found)
    return libraries


def components(files: list[Path]) -> list[Component]:
    names = {
        path.relative_to(GDAL.resolve()).as_posix() for path in files if path.is_relative_to(GDAL.resolve())
    }
    found = []
    for name, record in sorted(conda_records(GDAL).items()):
        if name in CHANGES:
            found.append(replace(conda_package(record), source=CHANGES[name]))
        elif names & set(json.loads(record.read_text())["files"]):
            found.append(conda_package(record))

    # The exception is an addition to this licence.
    gpl_3 = Path("/usr/share/common-licenses/GPL-3")
    found = [
        replace(own, texts=(*own.texts, gpl_3)) if GCC_EXCEPTION in own.licence else own for own in found
    ]
    under_gpl = [
        own.name for own in found if own.licence.startswith("GPL") and GCC_EXCEPTION not in own.licence
    ]
    if under_gpl:
        raise SystemExit(f"The wheel would hold {', '.join(under_gpl)}, under the GPL. Choose another build.")
    return found


def gather(folder: Path) -> list[Component]:
    """Builds the program, and puts it in `folder` with all that it needs."""
    subprocess.run([PROJECT / "scripts/cargo_for.sh", "old-linux", "build", "--release"], check=True)
    for toolchain in REBUILT:
        subprocess.run([PROJECT / "scripts/toolchain.sh", toolchain], check=True)
    program = Path(shutil.copy(PROJECT / f"target/old-linux/{TARGET}/release/sitesel", folder))
    plugins = sorted((GDAL / "lib/gdalplugins").resolve().glob("*.so"))
    libraries = needed_libraries([program, *plugins])

    shutil.copytree(GDAL / "lib/gdalplugins", folder / "lib/gdalplugins")
    for name, path in libraries.items():
        shutil.copy(path, folder / "lib" / name)
    for name in ("gdal", "proj"):
        shutil.copytree(GDAL / "share" / name, folder / "share" / name)
    subprocess.run(["strip", "--strip-unneeded", program, *folder.glob("lib/**/*.so*")], check=True)

    # The program silences HDF5 as it starts, which is before a plugin would load that library.
    (hdf5,) = (name for name in libraries if name.startswith("libhdf5.so"))
    subprocess.run(["patchelf", "--add-needed", hdf5, program], check=True)
    for binary, folder_of_libraries in (
        (program, "$ORIGIN/lib"),
        (folder / "lib/libspatialite.so.8", "$ORIGIN"),
    ):
        subprocess.run(["patchelf", "--force-rpath", "--set-rpath", folder_of_libraries, binary], check=True)
    return components([*libraries.values(), *plugins])
