"""Flow series as agencies ship them, and generated layouts, against what pandas and xarray read."""

import gzip
import itertools
import json
import random
import shutil
import tarfile
import zipfile

import numpy as np
import pandas
import pytest
import xarray
from campaigns import real_data, sites, sitesel, write
from gauges import campaign, screen

CASES = real_data("cases/series")
EXPECTED = json.loads((CASES / "expected.json").read_text())
FLOWS = real_data("flows")
LAYOUTS = FLOWS / "layouts"
CFS = 0.3048**3
# A basin of this area gives 1 m³/s for 1 mm/d.
AREA_KM2 = 86.4


@pytest.mark.parametrize("case", EXPECTED)
def test_a_case_gives_its_right_value(case, tmp_path):
    folder = shutil.copytree(CASES / case, tmp_path / case, copy_function=shutil.copyfile)
    folder.chmod(0o755)
    done = sitesel("run", folder / "campaign.toml", cache=tmp_path / "cache")
    assert done.returncode == 0, done.stderr
    found = {site: float(row["record_years"]) for site, row in sites(folder / "out").items()}
    assert found == pytest.approx(EXPECTED[case]["values"], rel=EXPECTED[case]["rtol"])


RECORD_CASES = real_data("cases/records")
RECORD_VALUES = json.loads((RECORD_CASES / "expected.json").read_text())
AGENCIES = json.loads((FLOWS / "agencies/expected.json").read_text())


@pytest.mark.parametrize("case", RECORD_VALUES)
def test_a_record_is_read_by_its_meaning(case, tmp_path):
    expected = RECORD_VALUES[case]
    folder = shutil.copytree(RECORD_CASES / case, tmp_path / case, copy_function=shutil.copyfile)
    folder.chmod(0o755)
    done = sitesel("run", folder / "campaign.toml", cache=tmp_path / "cache")
    assert done.returncode == 0, done.stderr
    rows = sites(folder / "out")
    found = {site: float(rows[site][expected["column"]]) for site in expected["values"]}
    assert found == pytest.approx(expected["values"], rel=expected["rtol"])


@pytest.mark.parametrize("agency", [agency for agency, truth in AGENCIES.items() if truth["days"]])
def test_a_file_of_an_agency_gives_its_days_and_its_mean_with_no_key(agency, tmp_path):
    truth = AGENCIES[agency]
    row = screen(tmp_path, {truth["station"]: AREA_KM2}, FLOWS / "agencies" / agency)[truth["station"]]
    days = len(pandas.read_parquet(tmp_path / "campaign/selected_flows.parquet"))
    assert (days, row["record_start"]) == (truth["days"], truth["first"])
    assert float(row["q_mean_m3s"]) == pytest.approx(truth["mean_m3s"], rel=1e-5)

    shown = json.loads(sitesel("inspect", FLOWS / "agencies" / agency, "--json", cache=tmp_path).stdout)
    assert shown["series"][0]["days"] == truth["days"]
    assert shown["series"][0]["mean_m3s"] == pytest.approx(truth["mean_m3s"], rel=1e-5)


@pytest.mark.parametrize(("agency", "words"), [("at-ehyd-temp", "°C"), ("us-rdb-peaks", "annual peaks")])
def test_a_file_without_flows_is_refused_for_that_by_run_and_by_inspect(agency, words, tmp_path):
    file = next((FLOWS / "agencies" / agency).iterdir())
    keys = campaign(tmp_path, {AGENCIES[agency]["station"]: AREA_KM2}, file)
    inspected = sitesel("inspect", file, "--json", cache=tmp_path)
    ran = sitesel("run", write(tmp_path, keys), "--json", cache=tmp_path / "cache")
    assert (inspected.returncode, ran.returncode) == (2, 2)
    error = json.loads(inspected.stdout)["error"]
    assert words in error and "no mean flows" in error and error in json.loads(ran.stdout)["error"]


def check(folder, path, expected, keys=None):
    """`expected` holds the flows of each site in m³/s, by date. Gives the flagged days of them all."""
    screen(folder, dict.fromkeys(expected, AREA_KM2), path, keys)
    written = pandas.read_parquet(folder / "campaign/selected_flows.parquet")
    for site, flows in expected.items():
        own = written[written.site_id == site]
        flows = flows.dropna().sort_index()
        assert len(flows) > 0
        assert list(pandas.to_datetime(own.date)) == list(pandas.to_datetime(flows.index)), site
        np.testing.assert_allclose(own.flow_m3s, flows, rtol=1e-6)
    return written.flagged.sum()


def by_day(months, first_days, columns):
    """The series of a table with a row for each month."""
    each = [
        pandas.Series(months[name].to_numpy(), first_days + pandas.Timedelta(days=day))
        for day, name in enumerate(columns)
    ]
    return pandas.concat(each).dropna()


def test_usgs(tmp_path):
    table = pandas.read_csv(LAYOUTS / "usgs_rdb_02177000.txt", sep="\t", comment="#", index_col="datetime")[
        1:
    ]
    check(
        tmp_path, LAYOUTS / "usgs_rdb_02177000.txt", {"02177000": CFS * table["01_00060_00003"].astype(float)}
    )

    table = pandas.read_csv(LAYOUTS / "usgs_via_spreadsheet_04079000.csv.gz")
    table.index = pandas.to_datetime(table.Date, format="%m/%d/%y")
    flagged = check(
        tmp_path, LAYOUTS / "usgs_via_spreadsheet_04079000.csv.gz", {"04079000": CFS * table.X_00060_00003}
    )
    assert flagged == table.X_00060_00003_cd.str.contains("e").sum() > 0


def test_hydat(tmp_path):
    table = pandas.read_csv(LAYOUTS / "hydat_ecde_05BB001.csv.gz", index_col="Date")[:-2]
    flagged = check(tmp_path, LAYOUTS / "hydat_ecde_05BB001.csv.gz", {"05BB001": table.Flow})
    assert flagged == table.dropna(subset="Flow").SYM.isin(["A", "B", "E"]).sum()

    expected = {}
    for station, months in pandas.read_csv(FLOWS / "hydat/DLY_FLOWS.csv.gz").groupby("STATION_NUMBER"):
        first_days = pandas.to_datetime(months[["YEAR", "MONTH"]].assign(DAY=1))
        expected[station] = by_day(months, first_days, [f"FLOW{day}" for day in range(1, 32)])
    check(tmp_path, FLOWS / "hydat", expected)

    table = pandas.read_csv(FLOWS / "responses/wateroffice/daily_2023.csv", index_col="Date")
    check(tmp_path, FLOWS / "responses/wateroffice/daily_2023.csv", {"08MF005": table["Value/Valeur"]})


def test_the_bureau_of_meteorology(tmp_path):
    table = pandas.read_csv(LAYOUTS / "bom_hrs_410730_daily_ts.csv.gz", comment="#", index_col="Date")
    flagged = check(
        tmp_path, LAYOUTS / "bom_hrs_410730_daily_ts.csv.gz", {"410730": table["Flow (ML)"] / 86.4}
    )
    assert flagged == table["Bureau QCode"].isin(["C", "E", "G"]).sum() > 0


def test_ana(tmp_path):
    path = LAYOUTS / "ana_vazoes_T_64682000.txt.gz"
    skipped = gzip.decompress(path.read_bytes()).split(b"EstacaoCodigo;")[0].count(b"\n")
    months = pandas.read_csv(
        path, sep=";", decimal=",", encoding="latin-1", skiprows=skipped, index_col=False
    )
    first_days = pandas.to_datetime(months.Data, dayfirst=True)
    check(
        tmp_path, path, {"64682000": by_day(months, first_days, [f"Vazao{day:02}" for day in range(1, 32)])}
    )


def test_hydroportail_and_camels_fr(tmp_path):
    path = LAYOUTS / "X0130010_QmnJ(n=1_non-glissant).csv"
    table = pandas.read_csv(path)
    check(tmp_path, path, {"X013001001": table.iloc[:, 1].set_axis(table.iloc[:, 0].str[:10])})

    path = FLOWS / "camels_fr/CAMELS_FR_tsd_K287191001.csv.gz"
    table = pandas.read_csv(path, sep=";", comment="#", dtype={"tsd_date": str}, index_col="tsd_date")
    table.index = table.index.astype(str)
    assert check(tmp_path, path, {"K287191001": table.tsd_q_l / 1000}) == (table.tsd_val_q == 12).sum()

    files = sorted((FLOWS / "camels_fr/airgr").glob("*.gz"))
    expected = {path.name[:10]: pandas.read_csv(path, index_col="Date").Qls / 1000 for path in files}
    check(tmp_path, FLOWS / "camels_fr/airgr", expected)


def test_caravan(tmp_path):
    path = LAYOUTS / "caravan_camelsch_4001.csv.gz"
    check(tmp_path, path, {"camelsch_4001": pandas.read_csv(path, index_col="date").streamflow})
    flows = xarray.open_dataset(LAYOUTS / "caravan_reprocessed.nc").streamflow.to_pandas()
    check(
        tmp_path, LAYOUTS / "caravan_reprocessed.nc", {basin.decode(): own for basin, own in flows.iterrows()}
    )


def test_monthly_flows_stand_for_their_days(tmp_path):
    path = FLOWS / "france_monthly/flow_mm_per_day.csv"
    months = pandas.read_csv(path, index_col="month", parse_dates=True)
    days = months.to_period("M").resample("D").ffill().to_timestamp()
    check(tmp_path, path, dict(days.items()), {"records.unit": "mm/d"})


def made_up(seed, stations=("06001", "A_1", "A"), days=420):
    dice = np.random.default_rng(seed)
    dates = pandas.date_range(f"{dice.integers(1940, 2024)}-01-01", periods=days, name="date")
    flows = pandas.DataFrame(
        dice.lognormal(dice.uniform(-1, 6), 1, (days, len(stations))), dates, list(stations)
    )
    return flows.round(3).mask(dice.random(flows.shape) < 0.1)


def test_grdc_in_text_and_in_netcdf(tmp_path):
    flows = made_up(0, ["6335020", "6335050"])
    daily, monthly = flows["6335020"], flows["6335050"].resample("MS").mean().round(3)
    head = "# GRDC-No.: {}\r\n# Country: NA\r\n# Unit of measure: m³/s\r\n# DATA\r\nYYYY-MM-DD;hh:mm; {}\r\n"
    (tmp_path / "text").mkdir()
    rows = "".join(f"{day:%Y-%m-%d};--:--;{flow:11.3f}\r\n" for day, flow in daily.fillna(-999).items())
    (tmp_path / "text/a.txt").write_bytes((head.format(daily.name, "Value") + rows).encode("cp1252"))
    cells = [
        f"{flow:.3f}; -999.000" if day.month % 2 else f"-999.000; {flow:.3f}" for day, flow in monthly.items()
    ]
    rows = "".join(
        f"{day:%Y-%m}-00;--:--; {both}; 99\r\n" for day, both in zip(monthly.index, cells, strict=True)
    )
    (tmp_path / "text/b.mon").write_bytes(
        (head.format(monthly.name, "Original; Calculated; Flag") + rows).encode("cp1252")
    )
    spread = monthly.to_period("M").resample("D").ffill().to_timestamp()
    assert check(tmp_path, "text", {daily.name: daily, monthly.name: spread}) == 0

    array = xarray.DataArray(
        flows.to_numpy(),
        {"time": flows.index.to_numpy(), "id": flows.columns.astype(int)},
        attrs={"units": "m3/s"},
    )
    array.to_dataset(name="runoff_mean").to_netcdf(
        tmp_path / "GRDC-Daily.nc", encoding={"runoff_mean": {"_FillValue": -999}}
    )
    check(tmp_path, "GRDC-Daily.nc", dict(flows.items()))


DATE_FORMATS = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%y",
    "%Y%m%d",
    "%d-%b-%Y",
    "%Y-%m-%d %H:%M:%S",
    "s",
    "ms",
    "parts",
]
UNITS = {"": 1, " (l/s)": 1000, "_cfs": 1 / CFS, " [ML/d]": 86.4, "_mm_per_day": 1}


def write_table(table, path, dice):
    """`table` has a column of dates. Its dialect is random."""
    dates, written = table.date, dice.choice(DATE_FORMATS)
    if path.suffix == ".parquet":
        return table.to_parquet(path)
    if written == "parts":
        table = table.drop(columns="date").assign(year=dates.dt.year, month=dates.dt.month, day=dates.dt.day)
    elif written in ("s", "ms"):
        table = table.assign(date=dates.dt.as_unit(written).astype("int64"))
    else:
        table = table.assign(date=dates.dt.strftime(written))
    delimiter, decimal = dice.choice(
        [(",", "."), (";", ","), ("\t", "."), ("|", "."), (";", "."), ("\t", ",")]
    )
    missing = dice.choice(["", "NA", "-999", "NaN", "-9999"])
    encoding, ending = dice.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]), dice.choice(["\n", "\r\n"])
    text = table[:: dice.choice([1, -1])].to_csv(
        sep=delimiter,
        decimal=decimal,
        na_rep=missing,
        index=dice.random() < 0.2,
        quoting=dice.choice([0, 1]),
        lineterminator=ending,
    )
    title = dice.choice(["", f"Débits journaliers{ending}{ending}", f"# exported on 2020-01-01{ending}"])
    return path.write_bytes((title + text).encode(encoding))


@pytest.mark.parametrize(("shape", "seed"), list(itertools.product(["each", "long", "wide"], range(30))))
def test_a_generated_layout_gives_the_flows_that_pandas_wrote(shape, seed, tmp_path):
    dice = random.Random(f"{shape} {seed}")
    flows = made_up(seed)
    unit, factor = dice.choice(list(UNITS.items()))
    name = dice.choice(["flow", "Discharge", "Q", "Débit"]) + unit
    suffix = dice.choice([".csv", ".txt", ".parquet"])
    folder = tmp_path / "flows"
    folder.mkdir()
    if shape == "each":
        for station, own in (flows * factor).items():
            write_table(own.rename(name).reset_index(), folder / f"{station}_daily{suffix}", dice)
    elif shape == "long":
        long = (
            (flows * factor)
            .reset_index()
            .melt("date", var_name=dice.choice(["station_id", "site_no"]), value_name=name)
        )
        write_table(
            long.sort_values("date", kind="stable") if seed % 2 else long, folder / f"all{suffix}", dice
        )
    else:
        write_table(flows.reset_index(), folder / f"all{suffix}", dice)

    path = dice.choice(["flows", "flows", "flows/*", "flows.zip", "flows.tgz"])
    with (
        zipfile.ZipFile(tmp_path / "flows.zip", "w") as zipped,
        tarfile.open(tmp_path / "flows.tgz", "w:gz") as tarred,
    ):
        for file in folder.iterdir():
            zipped.write(file, f"inner/{file.name}")
            tarred.add(file, file.name)
    check(tmp_path, path, dict(flows.items()))
