"""Donors, steps and trends on published pools. The bounds are those that the method was accepted by."""

import json

import forest
import numpy as np
import pandas
import pools
import pytest
from browser import new_page
from campaigns import PROJECT, real_data, run
from scipy.stats import false_discovery_control


def on_camels_us(folder, over, table=None, keys=None):
    table = table or real_data("pools/camels_us/camels_us.csv")
    donors = {"columns": pools.LOGARITHMS, "donors": {"estimate": pools.US_SIGNATURES, "over": over}}
    return run(folder, pools.on_table(table) | donors | (keys or {}))


def report(output):
    return json.loads((output / "site_selection_manifest.json").read_text())["donors"]


def mean_skill(output, key="r2"):
    return np.mean([skill[key] for skill in report(output)["skill"].values()])


def catalog(output):
    return pandas.read_csv(output / "selected_sites.csv", dtype={"site_id": str}, index_col="site_id")


def signatures_of(pool, names):
    return (
        pool.assign(ln_q_mean=np.log(pool.q_mean), ln_q5=np.log(pool.q5 + 0.01))[names]
        .replace(-np.inf, np.nan)
        .dropna()
    )


def r2(truth, estimates):
    return (1 - ((truth - estimates) ** 2).mean() / truth.var(ddof=0)).mean()


def coverage(truth, found):
    return {
        name: truth[name].between(*(found[f"{name}_{end}"][truth.index] for end in ("low", "high"))).mean()
        for name in truth
    }


@pytest.mark.parametrize(
    ("over", "required"), [(pools.US_TERRAIN, 0.755), (pools.US_CLIMATE, 0.785), (pools.US_FULL, 0.795)]
)
def test_donors_beat_the_five_nearest_on_camels_us(over, required, tmp_path):
    output = on_camels_us(tmp_path, over)
    print(mean_skill(output), report(output))
    assert report(output)["gauges"] == 670
    assert mean_skill(output) >= required
    assert mean_skill(output, "r2_nearest") == pytest.approx(0.702, abs=0.002)
    shares = coverage(signatures_of(pools.camels_us(), pools.US_SIGNATURES), catalog(output))
    assert all(0.86 <= share <= 0.94 for share in shares.values()), shares


def test_unlearned_donors_are_good_too(tmp_path):
    keys = {"donors": {"over": pools.US_CLIMATE, "only": "q_mean IS NOT NULL"}}
    donors = pandas.read_csv(
        on_camels_us(tmp_path, [], keys=keys) / "donors.csv", dtype={"site_id": str, "donor_id": str}
    )
    truth = signatures_of(pools.camels_us(), pools.US_SIGNATURES)
    weighted = truth.loc[donors.donor_id].mul(donors.weight.to_numpy(), axis=0)
    found = r2(truth, weighted.groupby(donors.site_id.to_numpy()).sum().loc[truth.index])
    print(found)
    assert found >= 0.75


def test_the_claimed_skill_and_intervals_hold_on_hidden_gauges(tmp_path):
    pool = pools.camels_us()
    truth = signatures_of(pool, pools.US_SIGNATURES)
    claimed, parts = [], []
    for hidden in np.array_split(np.random.default_rng(1).permutation(truth.index), 5):
        pool.assign(q_mean=pool.q_mean.drop(hidden)).to_csv(tmp_path / "pool.csv")
        output = on_camels_us(tmp_path, pools.US_FULL, "pool.csv")
        claimed.append(mean_skill(output))
        parts.append(catalog(output).loc[hidden])
    found = pandas.concat(parts)
    estimates = found[[f"{name}_estimate" for name in truth]].set_axis(truth.columns, axis=1)
    shares = coverage(truth, found)
    print(np.mean(claimed), r2(truth, estimates), shares)
    assert r2(truth, estimates) == pytest.approx(np.mean(claimed), abs=0.025)
    assert all(0.86 <= share <= 0.94 for share in shares.values()), shares


def test_the_manual_gives_the_skill_on_camels_de_beside_that_of_a_forest(tmp_path):
    pool = pools.camels_de().rename(columns={"Q5": "q5", "gauge_lon": "lon", "gauge_lat": "lat"}).sort_index()
    pool.drop(columns=["gauge_easting", "gauge_northing"]).to_csv(tmp_path / "pool.csv")
    donors = {
        "columns": pools.LOGARITHMS,
        "donors": {"estimate": pools.DE_SIGNATURES, "over": pools.DE_PREDICTORS},
    }
    output = run(tmp_path, pools.on_table("pool.csv") | donors)

    truth = signatures_of(pool, pools.DE_SIGNATURES)
    gauges = pool.loc[truth.index]
    predictors = [gauges.eval(text.replace("ln(", "log(")) for text in [*pools.DE_PREDICTORS, "lon", "lat"]]
    of_forest = forest.skill(np.column_stack(predictors), truth.to_numpy()).mean()
    assert report(output)["gauges"] == len(truth)
    skills = [mean_skill(output), mean_skill(output, "r2_nearest"), of_forest]
    row = f"| {len(truth):,} | " + " | ".join(f"{skill:.2f}" for skill in skills) + " |"
    assert row in (PROJECT / "docs/donors.md").read_text(encoding="utf-8")


def test_the_page_draws_the_donors_of_a_picked_site(tmp_path):
    output = on_camels_us(tmp_path, pools.US_TERRAIN, keys={"output": {"write_report_html": True}})
    with new_page() as page:
        page.goto((output / "review/index.html").as_uri())
        assert "baseflow_index" in page.locator("#donor-skill").inner_text()
        page.locator("#sites tbody tr").first.click()
        assert page.locator("#donors button").count() == 10
        donor = page.locator("#donors button").first.inner_text()
        page.locator("#donors button").first.click()
        assert donor in page.locator("#detail h2").inner_text()


@pytest.fixture(scope="module")
def france(tmp_path_factory):
    """Tests the 207 gauges on some monthly flows."""
    folder = tmp_path_factory.mktemp("france")
    gauges = pandas.read_csv(real_data("pools/france_207/France207_MetaData.csv"), sep=";")
    gauges[["ID", "Lon", "Lat"]].assign(area_km2=100).to_csv(folder / "gauges.csv", index=False)
    keys = pools.on_table("gauges.csv") | {
        "records": {"path": "flows.csv", "unit": "mm/d"},
        "hydrometry": {"date_start": "1969-10-01", "date_end": "2014-09-30"},
        "criteria.homogeneity.mode": "warning",
    }

    def tested(flows):
        flows.to_csv(folder / "flows.csv")
        found = catalog(run(folder, keys))
        return found.assign(fails=found.warning_flags.fillna("").str.contains("homogeneity"))

    return tested, pandas.read_csv(real_data("pools/france_207/flow_mm_per_day.csv"), index_col="month")


def test_the_drying_of_france_is_no_step(france):
    tested, flows = france
    found = tested(flows)
    has_trend = found.trend_p < 0.05
    print(found.fails.sum(), (has_trend & ~found.fails).sum(), (found.trend_p_corrected < 0.05).sum())
    assert ((found.step_change_p <= 0.05).sum(), has_trend.sum()) == (32, 43)
    assert found.fails.sum() <= 15 and (has_trend & ~found.fails).sum() >= 35
    assert ((found.trend_p_corrected < 0.05).sum(), (found.trend_q <= 0.05).sum()) == (26, 4)
    assert found.trend_q.to_numpy() == pytest.approx(false_discovery_control(found.trend_p))


def apart_from_one_another(gauges):
    """Groups with no two neighbours, so that one run tries a step in each gauge as if alone."""
    places = np.column_stack([gauges.Lon * np.cos(np.radians(46.5)), gauges.Lat])
    nearest = np.linalg.norm(places[:, None] - places, axis=2).argsort(axis=1)[:, :34]
    groups = []
    for gauge in range(len(gauges)):
        free = (
            group
            for group in groups
            if all(other not in nearest[gauge] and gauge not in nearest[other] for other in group)
        )
        group = next(free, None)
        if group is None:
            groups.append(group := [])
        group.append(gauge)
    return [list(gauges.ID.iloc[group]) for group in groups]


@pytest.mark.parametrize(("factor", "required"), [(1.2, 0.68), (1.3, 0.87), (1.5, 0.94)])
def test_planted_steps_are_found(factor, required, france):
    """Each passing gauge gets one step, up or down by that share. They go round three years."""
    tested, flows = france
    passes = ~tested(flows).fails
    gauges = pandas.read_csv(real_data("pools/france_207/France207_MetaData.csv"), sep=";")
    steps = [(f"{year}-10", change) for change in (factor, 2 - factor) for year in (1984, 1991, 1999)]
    found = []
    for group in apart_from_one_another(gauges):
        planted, names = flows.copy(), [name for name in group if passes[name]]
        for place, name in enumerate(names, len(found)):
            first_month, change = steps[place % 6]
            planted.loc[first_month:, name] *= change
        found.extend(tested(planted).fails[names])
    print(np.mean(found), len(found))
    assert np.mean(found) >= required
