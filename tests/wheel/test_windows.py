"""Under Wine, the Windows wheel and zip give the results of the Linux build. See `make test-windows`."""

import csv
import json
import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import time
import urllib.request
import zipfile
from pathlib import Path

import pytest
import tables

PROJECT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ["SITESEL_REAL_DATA"])
CASES = sorted(
    path.parent for pattern in ("faults/*", "cases/*/*") for path in DATA.glob(f"{pattern}/campaign.toml")
)
LINUX = [PROJECT / "target/release/sitesel"]
WINE = PROJECT / "scripts/wine.sh"
TOOLCHAINS = (PROJECT / "target/toolchains").resolve()
DRIVE_C = TOOLCHAINS / "wine/drive_c"
HOME = DRIVE_C / "Études d'été"
# A library that opens its files through the old, one-byte functions of Windows would not find this folder.
OUTSIDE_THE_CODE_PAGE = "Łódź 利根川"
PYTHON = [WINE, HOME / "venv/Scripts/python.exe"]
WHEEL = [WINE, HOME / "venv/Scripts/sitesel.exe"]
PARTS_OF_WINDOWS = {
    *(
        "advapi32",
        "bcrypt",
        "bcryptprimitives",
        "crypt32",
        "iphlpapi",
        "kernel32",
        "msvcrt",
        "ntdll",
        "ole32",
    ),
    *("oleaut32", "pdh", "powrprof", "psapi", "secur32", "shell32", "user32", "userenv", "wldap32", "ws2_32"),
}
SERVICES = ["HUBEAU", "IGN", "BDTOPAGE", "COPERNICUS", "USGS", "GEOMET", "DATASETS"]
NOWHERE = {f"SITESEL_{service}_URL": "http://127.0.0.1:0" for service in SERVICES}


def on_windows(path):
    is_on_c = path.is_relative_to(DRIVE_C)
    return (f"C:/{path.relative_to(DRIVE_C)}" if is_on_c else f"Z:{path}").replace("/", "\\")


def start(program, *arguments, folder, **variables):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    environment = os.environ | NOWHERE | {"SITESEL_CACHE_DIR": "cache"} | variables
    return subprocess.Popen(
        [*program, *arguments], cwd=folder, env=environment, encoding="utf-8", start_new_session=True, **pipes
    )


def call(program, *arguments, folder, status=0, **variables):
    process = start(program, *arguments, folder=folder, **variables)
    printed, messages = process.communicate()
    assert process.returncode == status, printed + messages
    return printed + messages


@pytest.fixture(scope="module", autouse=True)
def installed(tmp_path_factory):
    """Gives the zip's program. Wine's server is started first, or it would hold a test's pipes."""
    subprocess.run([WINE, "--version"], check=True)
    server = os.environ | {"WINEPREFIX": str(DRIVE_C.parent)}
    subprocess.run(["wineserver", "--persistent"], env=server)
    subprocess.run([WINE, "wineboot"], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    shutil.rmtree(HOME, ignore_errors=True)
    HOME.mkdir()

    wheels = tmp_path_factory.mktemp("wheels")
    # pip chooses by this system what only Windows needs.
    needed = ["--requirement", PROJECT / "tests/python/requirements.txt", "colorama", "tzdata"]
    platform = ["--only-binary", ":all:", "--platform", "win_amd64", "--python-version", "3.11"]
    subprocess.run(
        [sys.executable, "-m", "pip", "download", "--quiet", *platform, "--dest", wheels, *needed], check=True
    )
    shutil.copy(*PROJECT.glob("dist/*win_amd64.whl"), wheels)
    call([WINE, TOOLCHAINS / "windows-python/python.exe"], "-m", "venv", "venv", folder=HOME)
    install = [
        "-m",
        "pip",
        "install",
        "--quiet",
        "--no-compile",
        "--no-index",
        "--find-links",
        on_windows(wheels),
    ]
    call(PYTHON, *install, "sitesel[geopandas]", "matplotlib", "pytest", "rasterio", folder=HOME)

    with zipfile.ZipFile(*PROJECT.glob("dist/*windows.zip")) as archive:
        archive.extractall(HOME / "zip")
    yield [WINE, *HOME.glob("zip/*/sitesel.exe")]
    subprocess.run(["wineserver", "--kill"], env=server)
    shutil.rmtree(HOME)


@pytest.fixture
def folders(tmp_path):
    """One on each system, with the examples. Those on Windows have Windows' line ends."""
    windows = HOME / f"bassin n°{tmp_path.name}"
    for folder in (windows, tmp_path):
        shutil.copytree(PROJECT / "examples", folder / "examples", ignore=shutil.ignore_patterns("out"))
    for path in [*windows.rglob("*.toml"), *windows.rglob("*.csv")]:
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    return windows, tmp_path


def assert_same_tables(windows, linux):
    tables.assert_same_tables(windows, linux, roots=[on_windows(windows), linux])


def test_each_library_is_in_the_zip_or_is_a_part_of_windows(installed):
    """Wine has its own copy of libraries that a new Windows lacks, so no run would tell."""
    folder = installed[1].parent
    bundled = {path.name.lower() for path in folder.glob("*.dll")}
    headers = subprocess.check_output(
        ["x86_64-w64-mingw32-objdump", "--private-headers", installed[1], *folder.glob("*.dll")], text=True
    )
    needed = {name.lower() for name in re.findall(r"DLL Name: (\S+)", headers)}
    assert "gdal.dll" in needed
    others = {name.removesuffix(".dll") for name in needed - bundled if not name.startswith("api-ms-win-")}
    assert others - PARTS_OF_WINDOWS == set()


def test_the_zip_and_the_wheel_credit_all_that_they_bundle(installed):
    folder = installed[1].parent
    (in_wheel,) = HOME.glob("venv/Lib/site-packages/sitesel-*.dist-info/licenses")
    for licences in (folder / "licenses", in_wheel):
        libraries = (licences / "LIBRARIES.txt").read_text()
        assert [path.name for path in folder.glob("*.dll") if path.name not in libraries] == []
        assert "GNU LESSER GENERAL PUBLIC LICENSE" in libraries
        assert "\nwindows-sys " in (licences / "RUST-CRATES.txt").read_text()


def test_the_tutorial_with_its_sweep_gives_the_same_sites(folders):
    windows, linux = folders
    lines = re.findall(r"^\$ sitesel (?!serve)(.*)", (PROJECT / "docs/tutorial.md").read_text(), re.MULTILINE)
    assert any(line.startswith("sweep") for line in lines)
    for line in lines:
        call(LINUX, *shlex.split(line), folder=linux)
        call(WHEEL, *(word.replace("/", "\\") for word in shlex.split(line)), folder=windows)
    assert_same_tables(windows, linux)
    assert (windows / "saillans.gpkg").stat().st_size > 10_000


def follow_the_advice_on_hdf4(program, folder):
    """The GDAL for Windows cannot read that format."""
    assert "gdalmdimtranslate" in call(program, "run", "campaign.toml", folder=folder, status=2)
    subprocess.run(["gdalmdimtranslate", "-q", "et.hdf", "et.nc"], cwd=folder, check=True)
    campaign = folder / "campaign.toml"
    campaign.write_text(campaign.read_text().replace("et.hdf", "et.nc"))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_an_awkward_file_gives_the_same_tables(case, installed, tmp_path):
    windows, linux = HOME / OUTSIDE_THE_CODE_PAGE / case.name, tmp_path / case.name
    statuses = []
    for program, folder in ((LINUX, linux), (installed, windows)):
        shutil.copytree(case, folder, copy_function=shutil.copyfile)
        folder.chmod(0o755)
        if program is installed and (folder / "et.hdf").exists():
            follow_the_advice_on_hdf4(program, folder)
        process = start(
            program, "run", "campaign.toml", "--offline", "--set", "output_root=out", folder=folder
        )
        messages = process.communicate()[1]
        statuses.append(process.returncode)
        assert "HDF5-DIAG" not in messages and "PIXELTYPE" not in messages
    assert statuses[0] == statuses[1], messages
    if statuses[0] == 0:
        assert_same_tables(windows, linux)


@pytest.mark.parametrize("compressor", ["blosclz", "lz4", "lz4hc", "zlib", "zstd"])
@pytest.mark.parametrize("shuffle", ["NONE", "BYTE", "BIT"])
def test_a_zarr_store_is_read_with_any_kind_of_blosc(compressor, shuffle, installed, tmp_path):
    options = ["COMPRESS=BLOSC", f"BLOSC_CNAME={compressor}", f"BLOSC_SHUFFLE={shuffle}"]
    flags = [word for option in options for word in ("-co", option)]
    translate = ["gdal_translate", "-q", "-of", "Zarr", "-srcwin", "0", "0", "300", "300", *flags]
    subprocess.run([*translate, PROJECT / "examples/data/N44E005.tif", "dem.zarr"], cwd=tmp_path, check=True)
    on_linux = re.search(r"^  range.*", call(LINUX, "inspect", "dem.zarr", folder=tmp_path), re.MULTILINE)[0]
    assert on_linux in call(installed, "inspect", "dem.zarr", folder=tmp_path)


def test_serve_shows_the_same_selection(installed, folders):
    windows, linux = folders
    server = start(installed, "serve", r"examples\drome.toml", "--no-open", "--json", folder=windows)
    address, token = json.loads(server.stdout.readline())["url"].split("/?token=")
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def get(route):
        return opener.open(f"{address}{route}?token={token}", timeout=60).read().decode()

    try:
        while (status := json.loads(get("/status")))["is_running"]:
            time.sleep(0.2)
        assert (status["error"], status["run"]["selected"]) == (None, 20)
        live = get("/result")
    finally:
        server.kill()
    call(LINUX, "run", "examples/drome.toml", folder=linux)
    with (linux / "examples/out/drome/selected_sites.csv").open() as table:
        assert all(row["site_id"] in live for row in csv.DictReader(table))


def test_the_python_tests_pass():
    tests = ["-m", "pytest", "-q", "-p", "no:cacheprovider", on_windows(PROJECT / "tests/python")]
    # Those tests need a Unix terminal and its signals.
    left_out = ["--ignore", on_windows(PROJECT / "tests/python/test_terminal.py")]
    print(call(PYTHON, *tests, *left_out, folder=HOME, PYTHONDONTWRITEBYTECODE="1", PYTHONIOENCODING="utf-8"))


def test_the_launchers_pass_on_the_exit_status(folders):
    windows, _ = folders
    for program in (WHEEL, [*PYTHON, "-m", "sitesel"]):
        assert "absent.toml" in call(program, "run", "absent.toml", folder=windows, status=2)


def test_a_drive_letter_is_taken_and_slurm_is_refused(installed, folders):
    windows, _ = folders
    dem = on_windows(windows / "examples/data/N44E005.tif")
    (windows / "own.toml").write_text(
        f'[site_selection]\ninput.mode = "dem_area_light"\ndem.path = "{dem}"\n'
    )
    assert "selected" in call(installed, "run", on_windows(windows / "own.toml"), folder=HOME)
    sweep = ["sweep", r"examples\drome_sweep.toml", "--executor", "slurm"]
    assert "Slurm does not exist on Windows" in call(installed, *sweep, folder=windows, status=2)


def test_ctrl_c_stops_a_run_cleanly(installed, folders):
    windows, _ = folders
    with socket.create_server(("127.0.0.1", 0)) as silent:
        silent.settimeout(60)
        service = {
            "SITESEL_COPERNICUS_URL": f"http://127.0.0.1:{silent.getsockname()[1]}",
            "NO_PROXY": "127.0.0.1",
        }
        process = start(installed, "run", r"examples\ardennes.toml", folder=windows, **service)
        with silent.accept()[0]:
            # Wine turns this into the console's event.
            process.send_signal(signal.SIGINT)
            messages = process.communicate(timeout=60)[1]
    assert process.returncode == 130 and "interrupted" in messages


def test_a_folder_of_one_system_is_verified_drawn_and_run_again_on_the_other(installed, folders):
    windows, linux = folders
    for maker, made_in, reader, copy in (
        (installed, windows, LINUX, linux / "received"),
        (LINUX, linux, installed, windows / "reçu"),
    ):
        call(maker, "run", "examples/drome_criteria.toml", folder=made_in)
        shutil.copytree(made_in / "examples", copy)
        call(reader, "verify", "out/drome_criteria", folder=copy)
        call(reader, "report", "out/drome_criteria", folder=copy)
        call(reader, "run", "out/drome_criteria/resolved_campaign.toml", folder=copy)
        assert not list(copy.rglob("*.kept-*"))


def test_a_grid_in_parts_gives_the_same_sites(installed, folders):
    windows, linux = folders
    finer = ["gdal_translate", "-q", "-outsize", "4000", "4000", "-r", "cubic", "-ot", "Float32"]
    for program, folder, flags in ((LINUX, linux, []), (installed, windows, ["--memory", "250MB"])):
        subprocess.run([*finer, "examples/data/N44E005.tif", "fine.tif"], cwd=folder, check=True)
        call(program, "init", "fine.toml", "--dem", "fine.tif", folder=folder)
        call(program, "run", "fine.toml", *flags, folder=folder)
    assert "in parts" in call(installed, "plan", "fine.toml", "--memory", "250MB", folder=windows)
    assert_same_tables(windows, linux)
