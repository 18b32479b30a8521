"""Burning, ready directions and snaps on inputs like those that users have reported."""

import json
import shutil

import pytest
from campaigns import real_data, sites, sitesel

CASES = real_data("cases/routing")
EXPECTED = json.loads((CASES / "expected.json").read_text())


def run(case, tmp_path, *arguments):
    folder = shutil.copytree(CASES / case, tmp_path / case, copy_function=shutil.copyfile, dirs_exist_ok=True)
    folder.chmod(0o755)
    return sitesel("run", folder / "campaign.toml", *arguments, cache=tmp_path / "cache"), folder / "out"


def check_values(case, tmp_path, *arguments):
    done, output = run(case, tmp_path, *arguments)
    assert done.returncode == 0, done.stderr
    expected = EXPECTED[case]
    found = {site: json.loads(row[expected["column"]].lower()) for site, row in sites(output).items()}
    print(case, found)
    assert found == pytest.approx(expected["values"], rel=expected["rtol"])
    return sites(output)


@pytest.mark.parametrize("case", sorted(set(EXPECTED) - {"fdir-invest-as-advised", "snap-on-tributary"}))
def test_a_case_gives_its_right_value(case, tmp_path):
    found = check_values(case, tmp_path)
    if case == "burn-reservoir-at-edge":
        assert found["station_below_dam"]["truncated"].lower() == "true"


def test_invest_s_codes_are_refused_as_those_of_grass_and_then_guessed(tmp_path):
    refused, _ = run("fdir-invest-as-advised", tmp_path)
    assert refused.returncode == 2 and "sinks" in refused.stderr and '"invest"' in refused.stderr
    check_values("fdir-invest-as-advised", tmp_path, "--set", 'hydrology.flow_direction_encoding=""')


def test_points_on_a_tributary_are_doubted_and_stay_when_they_are_exact(tmp_path):
    _, output = run("snap-on-tributary", tmp_path)
    checks = map(json.loads, (output / "criteria_components.jsonl").read_text().splitlines())
    warned = {check["site_id"] for check in checks if "likely to be right, as a river of" in check["reason"]}
    assert warned == set(EXPECTED["snap-on-tributary"]["values"])
    check_values("snap-on-tributary", tmp_path, "--set", "outlets.position_error_m=10")
