"""Each way of installing the last commit gives a binary that runs a campaign far from the checkout."""

import os
import shutil
import subprocess

import pytest
import tomllib
from campaigns import PROJECT, rows


def shell(script, folder):
    env = os.environ | {"CARGO_TARGET_DIR": f"{PROJECT}/target", "PROJECT": str(PROJECT)}
    subprocess.run(["bash", "-euo", "pipefail", "-c", script], cwd=folder, env=env, check=True)


@pytest.fixture(scope="module", autouse=True)
def dist():
    shell("make dist", PROJECT)


# A debug build reuses the dependencies that the tests have built, and saves ten minutes each time.
@pytest.mark.parametrize(
    "script",
    [
        "python3 -m venv .\n"
        'MATURIN_PEP517_ARGS="--profile dev" bin/pip install --quiet "git+file://$PROJECT"\n'
        "bin/python -c 'import sitesel; sitesel.plan'",
        'tar xf "$PROJECT"/dist/sitesel-*[0-9].tar.gz\n'
        "cargo install --quiet --debug --locked --root . --path sitesel-*; rm -r sitesel-*",
        'tar xf "$PROJECT"/dist/*-linux.tar.gz --strip-components 1\n'
        "grep -q sweep share/man/man1/sitesel.1; test -s share/doc/sitesel/RUST-CRATES.txt\n"
        "bash share/bash-completion/completions/sitesel",
    ],
    ids=["pip and git", "source archive", "binary archive"],
)
def test_an_installed_binary_runs(script, tmp_path):
    shell(script, tmp_path)
    shutil.copy(PROJECT / "examples/data/N44E005.tif", tmp_path)
    shell("bin/sitesel init far.toml --dem N44E005.tif; bin/sitesel run far.toml --cache-dir cache", tmp_path)
    assert len(rows(tmp_path / "out/far/selected_sites.csv")) == 20


def test_the_debian_package_declares_gdal_and_runs(tmp_path):
    script = """
        dpkg-deb --field "$PROJECT"/dist/*.deb Depends | grep libgdal
        trap 'dpkg --purge sitesel' EXIT
        dpkg --path-include='*' --install "$PROJECT"/dist/*.deb
        grep -q "^sled " /usr/share/doc/sitesel/RUST-CRATES.txt
        cp -r /usr/share/doc/sitesel/examples .
        /usr/bin/sitesel run examples/drome.toml --cache-dir cache
    """
    shell(script, tmp_path)
    assert len(rows(tmp_path / "examples/out/drome/selected_sites.csv")) == 20


def test_the_packaged_crates_compile_together(tmp_path):
    # Cargo's own verification builds the dependencies again for each crate, which takes several minutes.
    script = """
        (cd "$PROJECT" && cargo package --quiet --workspace --locked --no-verify)
        for crate in "$PROJECT"/target/package/*.crate; do tar xmf "$crate"; done
    """
    shell(script, tmp_path)
    crates = {folder.name.rpartition("-")[0]: folder for folder in tmp_path.iterdir()}
    workspace = tomllib.loads((PROJECT / "Cargo.toml").read_text())["workspace"]
    parts = [name for name in workspace["dependencies"] if name.startswith("sitesel-")]
    assert set(crates) == {"sitesel", *parts}

    patches = "".join(f'{part}.path = "{crates[part]}"\n' for part in parts)
    (tmp_path / "unpacked.toml").write_text(f"[patch.crates-io]\n{patches}")
    shell("cargo check --quiet --offline --config ../unpacked.toml", crates["sitesel"])
