"""In a Debian with Python alone, the wheel gives the results of the cargo build. See `make bare-debian`."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from tables import assert_same_tables

PROJECT = Path(__file__).resolve().parents[2]
FAULTS = Path(os.environ["SITESEL_REAL_DATA"]) / "faults"
CARGO_BUILD = PROJECT / "target/release/sitesel"
HOME = "/home/user"


def apt_mirror():
    """The Debian mirror that this machine uses."""
    targets = ["apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian", "Identifier: Packages"]
    return subprocess.check_output(targets, text=True).split()[0]


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("debian")
    root.chmod(0o755)
    release = re.search(r"VERSION_CODENAME=(\w+)", Path("/etc/os-release").read_text())[1]
    subprocess.run(
        ["debootstrap", "--variant=minbase", "--include=python3-pip", release, root, apt_mirror()], check=True
    )
    assert not [*root.glob("usr/**/*gdal*"), *root.glob("usr/share/proj"), *root.glob("usr/bin/*cc")]

    home = root / HOME[1:]
    wheels = shutil.copytree(
        PROJECT / "dist", home / "wheels", ignore=shutil.ignore_patterns("conda", "*win*")
    )
    download = [sys.executable, "-m", "pip", "download", "--quiet", "--dest", wheels]
    subprocess.run([*download, "--requirement", PROJECT / "tests/python/requirements.txt"], check=True)
    shutil.copytree(PROJECT / "examples", home / "examples", ignore=shutil.ignore_patterns("out"))
    shutil.copytree(FAULTS, home / "faults")
    subprocess.run(["chown", "-R", "1000:1000", home], check=True)
    subprocess.run(["chmod", "-R", "u+w", home], check=True)
    install = "pip install --user --break-system-packages --no-index --find-links wheels"
    inside(root, f"{install} wheels/sitesel-*linux*.whl && {install} 'sitesel[geopandas]' matplotlib")
    yield root
    shutil.rmtree(root)


def inside(root, script):
    """Runs a script as a user who is not root, with no network."""
    variables = [f"HOME={HOME}", f"PATH={HOME}/.local/bin:/usr/bin:/bin", "LANG=C.UTF-8"]
    jail = [
        "unshare",
        "--net",
        "--pid",
        "--fork",
        f"--mount-proc={root}/proc",
        "chroot",
        "--userspec=1000:1000",
        root,
    ]
    return output([*jail, "env", "-i", f"--chdir={HOME}", *variables, "sh", "-ec", script])


def outside(folder, script):
    variables = {"PATH": f"{CARGO_BUILD.parent}:/usr/bin:/bin", "SITESEL_CACHE_DIR": str(folder / "cache")}
    return output(["sh", "-ec", script], cwd=folder, env=variables)


def output(command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_tutorial_selects_the_same_sites(root, tmp_path):
    shutil.copytree(PROJECT / "examples", tmp_path / "examples")
    script = """
        sitesel init first.toml --dem examples/data/N44E005.tif --quiet
        sitesel run first.toml --quiet
        sitesel delineate 5.2085 44.6899 --dem examples/data/N44E005.tif --output saillans.gpkg
    """
    assert inside(root, script) == outside(tmp_path, script)
    assert_same_tables(root / HOME[1:] / "out/first", tmp_path / "out/first", roots=[HOME, tmp_path])
    assert len((tmp_path / "out/first/selected_sites.csv").read_text().splitlines()) == 21


def test_the_python_recipe_draws_the_same_sites(root, tmp_path):
    (recipe,) = re.findall(r"```python\n(.*?)```", (PROJECT / "docs/recipes.md").read_text(), re.DOTALL)
    (root / HOME[1:] / "recipe.py").write_text(recipe + "print(*run.selected['site_id'])")
    selected = inside(root, "python3 recipe.py && test -s basins.png").split()
    shutil.copytree(PROJECT / "examples", tmp_path / "examples")
    outside(tmp_path, "sitesel run examples/drome.toml --set dem_area_light.n_basins=10")
    lines = (tmp_path / "examples/out/drome/selected_sites.csv").read_text().splitlines()
    assert selected == [line.split(",")[0] for line in lines[1:]] and len(selected) == 10


@pytest.mark.parametrize("case", sorted(folder.name for folder in FAULTS.iterdir() if folder.is_dir()))
def test_an_awkward_file_gives_the_same_tables_and_notes(case, root, tmp_path):
    shutil.copytree(FAULTS / case, tmp_path / "faults" / case)
    script = f"sitesel run faults/{case}/campaign.toml --set output_root=$PWD/out/{case} --offline --json"
    notices = json.loads(inside(root, script).replace(HOME, ""))["notices"]
    assert notices == json.loads(outside(tmp_path, script).replace(str(tmp_path), ""))["notices"]
    assert_same_tables(root / HOME[1:] / "out" / case, tmp_path / "out" / case, roots=[HOME, tmp_path])
