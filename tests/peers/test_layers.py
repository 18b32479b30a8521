"""Layers as their producers deliver them, and what `inspect` makes of every real file."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from fnmatch import fnmatch

import pytest
from campaigns import real_data, rows, sites, sitesel

CASES = real_data("cases/layers")
EXPECTED = json.loads((CASES / "expected.json").read_text())

# These can be read in two ways: the key that settles each, and the values that its case then gives.
CHOICES = {
    "extra-grib-variables": ("attributes.rain.variable=APCP", [88.06, 89.72]),
    "extra-pressure": ("attributes.air_k.select={level=850}", [282.4, 282.6]),
}


def run(case, tmp_path, *arguments):
    folder = shutil.copytree(CASES / case, tmp_path / case, copy_function=shutil.copyfile, dirs_exist_ok=True)
    folder.chmod(0o755)
    campaign = next(folder.glob("*.toml"))
    return sitesel("run", campaign, *arguments, cache=tmp_path / "cache"), folder / "out"


@pytest.mark.parametrize("case", sorted(set(EXPECTED) - set(CHOICES)))
def test_a_case_gives_its_right_value(case, tmp_path):
    expected = EXPECTED[case]
    done, output = run(case, tmp_path)
    assert done.returncode == 0, done.stderr
    assert all(line.startswith("note: ") or "HDF5" not in line for line in done.stderr.splitlines())
    if expected["column"] == "(selected)":
        selected = {row["site_id"] for row in rows(output / "selected_sites.csv")}
        assert {site: site in selected for site in expected["values"]} == expected["values"]
    else:
        found = {site: float(row[expected["column"]]) for site, row in sites(output).items()}
        assert found == pytest.approx(expected["values"], rel=expected["rtol"])


@pytest.mark.parametrize("case", CHOICES)
def test_a_case_with_two_readings_is_refused_until_a_key_settles_it(case, tmp_path):
    refused, _ = run(case, tmp_path)
    assert refused.returncode == 2
    assert EXPECTED[case]["may_refuse_with"][0] in refused.stderr
    assert "sitesel inspect" in refused.stderr

    setting, values = CHOICES[case]
    done, output = run(case, tmp_path, "--set", setting)
    assert done.returncode == 0, done.stderr
    found = [float(row[EXPECTED[case]["column"]]) for _, row in sorted(sites(output).items())]
    assert found == pytest.approx(values, rel=0.001)


# What `inspect` must find a file to be. The first pattern that fits its path decides.
KINDS = {
    "flows/agencies/at-ehyd-temp/*": "refused",
    "flows/agencies/us-rdb-peaks/*": "refused",
    "flows/agencies/*/*": "series",
    "flows/layouts/*.nc": "series",
    "forcing/layout_example/*.nc": "series",
    "cases/records/box-sheet-per-year/*.xlsx": "series",
    **dict.fromkeys(["*.nc", "*.grib", "*.hdf", "*.asc", "*.tif"], "grid"),
    "*.rdb": "series table",
    **dict.fromkeys(["*.shp", "*.gpkg", "*.xlsx"], "table layers"),
}


def test_inspect_makes_sense_of_every_real_file_or_says_why_not(tmp_path):
    files = [file for file in sorted(real_data("").rglob("*")) if file.is_file()]
    with ThreadPoolExecutor(2) as pool:
        outcomes = pool.map(lambda file: sitesel("inspect", file, "--json", cache=tmp_path), files)
    used = set()
    unexpected = {}
    for file, done in zip(files, outcomes, strict=True):
        document = json.loads(done.stdout)
        if done.returncode == 0:
            assert done.stderr == "", file
        else:
            assert done.returncode == 2 and file.name in document["error"], done.stderr
        name = file.relative_to(real_data("")).as_posix()
        pattern = next((pattern for pattern in KINDS if fnmatch(name, pattern)), None)
        used.add(pattern)
        if pattern and document.get("kind", "refused") not in KINDS[pattern].split():
            unexpected[name] = document.get("kind", document.get("error"))
    assert unexpected == {}
    assert used >= set(KINDS)
