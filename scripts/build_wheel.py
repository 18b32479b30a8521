"""Builds the self-contained wheel into dist/, on Debian or a system derived from it.

maturin builds the program, and copies into the wheel the libraries that it is linked to. This script adds
the data of GDAL and PROJ, and the licences of all of those.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1]
WORK = PROJECT / "target/wheel"
DIST = PROJECT / "dist"

# Each folder of /usr/share, with the Debian package that holds it.
DATA = {"gdal": "gdal-data", "proj": "proj-data"}

# maturin's own launcher fails after `pip install --user`, and knows nothing of the data.
LAUNCHER = "#!python\nfrom sitesel._command import main\n\nmain()\n"


def run_module(*arguments: str | Path) -> None:
    subprocess.run([sys.executable, "-m", *arguments], cwd=PROJECT, check=True)


def only(folder: Path, pattern: str) -> Path:
    (path,) = folder.glob(pattern)
    return path


def copied_packages(metadata: Path) -> set[str]:
    """The Debian packages whose libraries maturin copied."""
    components = json.loads((metadata / "sboms/auditwheel.cdx.json").read_text())["components"]
    return {component["name"] for component in components if component["purl"].startswith("pkg:deb/")}


def add_licences(metadata: Path) -> None:
    folder = metadata / "licenses/bundled"
    # The packages' notices refer to these texts.
    shutil.copytree("/usr/share/common-licenses", folder / "common-licenses")
    packages = sorted(copied_packages(metadata) | set(DATA.values()))
    for package in packages:
        shutil.copy(f"/usr/share/doc/{package}/copyright", folder / f"{package}.txt")
    line = "${Package} is built from the source package ${source:Package} ${source:Version}\n"
    sources = subprocess.check_output(["dpkg-query", "--show", f"--showformat={line}", *packages], text=True)
    (folder / "SOURCES.txt").write_text(sources)


def remove_patched_program() -> None:
    """maturin points the program at the wheel's libraries through a hard link, which spoils cargo's copy.

    Once that copy is gone, cargo links it again.
    """
    patched = PROJECT / "target/maturin/sitesel"
    if patched.exists():
        for path in (PROJECT / "target/release").glob("**/sitesel*"):
            if path.samefile(patched):
                path.unlink()


def build_with_maturin() -> None:
    try:
        run_module("maturin", "build", "--release", "--quiet", "--compression-method=stored", "--out", WORK)
    finally:
        remove_patched_program()


def main() -> None:
    if not shutil.which("dpkg-query"):
        sys.exit(
            "The wheel takes its libraries and their licences from Debian's packages. Build it on Debian."
        )
    shutil.rmtree(WORK, ignore_errors=True)
    build_with_maturin()
    run_module("wheel", "unpack", only(WORK, "*.whl"), "--dest", WORK / "unpacked")

    tree = only(WORK / "unpacked", "*")
    for name in DATA:
        shutil.copytree(f"/usr/share/{name}", tree / "sitesel/share" / name)
    only(tree, "*.data/scripts/sitesel").write_text(LAUNCHER)
    add_licences(only(tree, "*.dist-info"))

    DIST.mkdir(exist_ok=True)
    for earlier in DIST.glob("*.whl"):
        earlier.unlink()
    run_module("wheel", "pack", tree, "--dest-dir", DIST)


if __name__ == "__main__":
    main()
