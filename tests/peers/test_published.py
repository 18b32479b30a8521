"""Published selections, from their authors' own files, held against their authors' own lists."""

import json

import pandas
import pytest
from campaigns import PROJECT, real_data, run, sitesel, toml

PROTOCOLS = PROJECT / "examples/protocols"
GAGES_II = "pools/gages2/gagesII_9322_point_shapefile.zip"
CAMELS_DE = {
    "mode": "delineated_catchments",
    "catchments_csv": real_data("pools/camels_de/CAMELS_DE_topographic_attributes.csv"),
    "join": [real_data("pools/camels_de") / "CAMELS_DE_*_attributes.csv"],
}


def columns(**values):
    return [{"name": name, "value": value} for name, value in values.items()]


def rules(**conditions):
    return [{"name": name, "require": condition} for name, condition in conditions.items()]


def run_protocol(folder, protocol, keys):
    lines = [f"base_config = {toml(PROTOCOLS / f'{protocol}.toml')}"]
    keys = {"selection_id": protocol, "output_root": "out", "output.style": "plain"} | keys
    for key, value in keys.items():
        lines.append(f"{'' if key.startswith('hydrometry') else 'site_selection.'}{key} = {toml(value)}")
    (folder / "campaign.toml").write_text("\n".join(lines), encoding="utf-8")
    done = sitesel("run", folder / "campaign.toml", cache=folder / "cache")
    assert done.returncode == 0, done.stderr
    return folder / "out"


def compare(output, listed):
    """The counts of the sites in both, only selected, and only listed."""
    done = sitesel("compare", output, listed, "--json", cache=output.parent / "cache")
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert found["not_candidates"] == []
    return tuple(len(found[name]) for name in ("both", "only_selected", "only_listed"))


def assert_in_manual(name, counts):
    both, only_selected, only_listed = counts
    lines = (PROJECT / "docs/protocols.md").read_text(encoding="utf-8").splitlines()
    ending = f"| {both} | {only_selected} | {only_listed} |"
    assert any(name in line and line.endswith(ending) for line in lines), (name, counts)


def test_hcdn_2009_on_gages_ii_in_under_ten_megabytes(tmp_path):
    table = {"mode": "delineated_catchments", "catchments_csv": real_data(GAGES_II)}
    published = run(
        tmp_path, {"input": table, "criteria.rules": rules(listed="HCDN_2009 = 'yes'")}, "published"
    )
    renamed = columns(
        works="CASE WHEN CLASS = 'Ref' THEN 0 ELSE 1 END",
        impervious_fraction="0",
        record_consecutive_years="FLYRS1990",
    )
    keys = {
        "input": table,
        "columns": renamed,
        "criteria.rules.active_in_2009.require": "coalesce(ACTIVE09, 'no') = 'yes'",
    }
    output = run_protocol(tmp_path, "hcdn_2009", keys)
    assert compare(output, published) == (743, 3, 0)
    assert_in_manual("hcdn_2009", (743, 3, 0))

    assert (
        sitesel("init", tmp_path / "all.toml", "--table", real_data(GAGES_II), cache=tmp_path).returncode == 0
    )
    assert sitesel("run", tmp_path / "all.toml", cache=tmp_path / "cache").returncode == 0
    assert len(pandas.read_csv(tmp_path / "out/all/selected_sites.csv")) == 9322
    for folder, files in [("all", (tmp_path / "out/all").rglob("*")), ("hcdn", output.glob("*.*"))]:
        megabytes = sum(path.stat().st_size for path in files) / 1e6
        print(folder, megabytes)
        assert megabytes < 10


def test_the_much_quoted_rule_does_not_quite_give_the_531(tmp_path):
    camels = real_data("flows/camels_us")
    table = {"catchments_csv": camels / "camels_topo.txt", "join": [camels / "camels_*.txt"]}
    conditions = rules(
        small="area_gages2 < 2000", areas_agree="abs(area_gages2 - area_geospa_fabric) / area_gages2 < 0.1"
    )
    output = run(tmp_path, {"input": {"mode": "delineated_catchments"} | table, "criteria.rules": conditions})
    counts = compare(output, real_data("pools/camels_531/basin_list_531.txt"))
    assert counts == (528, 30, 3)
    assert_in_manual("531", counts)
    assert "Narraguagus River" in (output / "selected_sites.csv").read_text()


@pytest.mark.parametrize("knows_storage", [False, True])
def test_robin_on_camels_de(knows_storage, tmp_path):
    renamed = {
        "urban_fraction": "artificial_surfaces_perc / 100",
        "works": "dams_num",
        "record_span_years": "(flow_period_end - flow_period_start + 1) / 365.25",
    }
    if knows_storage:
        renamed["regulation_fraction"] = "dams_total_lake_volume / (q_mean * 0.36525 * area)"
    keys = {"input": CAMELS_DE, "columns": columns(**renamed), "criteria.rules.no_long_gap__delete": True}
    counts = compare(
        run_protocol(tmp_path, "robin_level_1", keys), real_data("pools/camels_de/robin_members.csv")
    )
    print(counts)
    assert_in_manual("with the storage" if knows_storage else "ROBIN's 220", counts)


def test_gnann_s_screening_of_robin_s_german_gauges(tmp_path):
    conditions = rules(
        rural="artificial_surfaces_perc <= 10",
        undammed="dams_num = 0",
        forty_years="flow_period_end - flow_period_start >= 40 * 365",
        # The table's share is of the 70 years from 1951, and the rule's is of the gauge's own record.
        complete="flow_perc_complete * 70 * 365.25 / (flow_period_end - flow_period_start + 1) >= 90",
        areas_agree="abs(area / area_metadata - 1) <= 0.1",
        balanced="p_mean > q_mean",
    )
    table = CAMELS_DE | {"ids_path": real_data("pools/camels_de/robin_members.csv")}
    output = run(tmp_path, {"input": table, "criteria.rules": conditions})
    counts = compare(output, real_data("pools/camels_de/gnann_level_1.txt"))
    assert counts == (140, 2, 0)
    assert_in_manual("Gnann", counts)


NRFA = {
    "mode": "delineated_catchments",
    "catchments_csv": real_data("pools/nrfa/NRFAData_v13.csv"),
    "default_crs": "EPSG:27700",
}


def test_feh_pooling_gives_the_published_group(tmp_path):
    renamed = columns(
        rain_mm="SAAR",
        lake_attenuation="FARL",
        flood_plain_fraction="FPEXT",
        urban_fraction="URBEXT2000",
        record_complete_years="N",
    )
    keys = {"input": NRFA, "columns.unlikeness.distance_to": "55002", "columns__append": renamed}
    output = run_protocol(tmp_path, "feh_pooling", keys)
    published = real_data("pools/nrfa/published_group_55002.txt")
    assert compare(output, published) == (10, 0, 0)
    assert_in_manual("feh_pooling", (10, 0, 0))
    assert (
        list(pandas.read_csv(output / "selected_sites.csv", dtype=str).site_id)
        == published.read_text().split()
    )


def test_the_handbook_s_distance_typed_as_an_expression_gives_it_too(tmp_path):
    distance = (
        "3.2 * (ln(AREA / 1894.2575) / 1.28) ^ 2 + 0.5 * (ln(SAAR / 1230) / 0.37) ^ 2"
        " + 0.1 * ((FARL - 0.967) / 0.05) ^ 2 + 0.2 * ((FPEXT - 0.0693) / 0.04) ^ 2"
    )
    keys = {
        "input": NRFA,
        "criteria.rules": [
            *rules(rural="URBEXT2000 < 0.03", long="N > 7"),
            {"name": "alike", "prefer": f"-({distance})"},
        ],
        "spatial_selection.stop_at": {"column": "N", "total": 500},
    }
    assert compare(run(tmp_path, keys), real_data("pools/nrfa/published_group_55002.txt")) == (10, 0, 0)


def test_robin_keeps_the_french_reference_gauges_and_their_trends(tmp_path):
    gauges = real_data("pools/france_207/France207_MetaData.csv")
    keys = {
        "input": {"mode": "delineated_catchments", "catchments_csv": gauges, "col_name": "River@station"},
        "records": {"path": real_data("pools/france_207/flow_mm_per_day.csv"), "unit": "mm/d"},
        "columns": columns(works="0", urban_fraction="0"),
    }
    output = run_protocol(tmp_path, "robin_level_1", keys)
    counts = compare(output, gauges)
    kept, lost = (
        (pandas.read_csv(output / f"{side}_sites.csv").trend_p < 0.05).sum()
        for side in ("selected", "rejected")
    )
    print(counts, kept, lost)
    assert counts[0] >= 185 and kept >= 35 and kept + lost == 43
    assert_in_manual(f"{kept} of their 43 trends", counts)
