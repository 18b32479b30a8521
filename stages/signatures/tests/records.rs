//! Each measure on a record whose answer is known.

use sitesel_signatures::*;

fn from_1981(flows: &[f64]) -> DailyRecord<'_> {
    DailyRecord { first_day: Day::first_of(1981, 1), flows }
}

#[test]
fn a_gap_shortens_the_record_and_breaks_its_water_year() {
    let mut flows = vec![1.0; 10_957];
    flows[400..419].fill(f64::NAN);
    let record = from_1981(&flows);
    assert!((record.years() - (30.0 - 19.0 / 365.0)).abs() < 1e-12);
    assert_eq!(record.longest_gap_days(), 19);

    let years = |start_month, max_missing_days| -> Vec<i16> {
        record
            .complete_years(WaterYearRule { start_month, max_missing_days })
            .iter()
            .map(|year| year.year)
            .collect()
    };
    assert_eq!(years(10, 18), Vec::from_iter(1983..=2010));
    assert_eq!(years(10, 19), Vec::from_iter(1982..=2010));
    assert_eq!(years(1, 19), Vec::from_iter(1981..=2010));
}

#[test]
fn half_of_an_even_flow_has_passed_in_the_middle_of_the_year() {
    let rule = WaterYearRule { start_month: 1, max_missing_days: 0 };
    assert_eq!(from_1981(&[2.0; 365]).complete_years(rule)[0].half_flow_day(), Some(183));
    assert_eq!(from_1981(&[0.0; 365]).complete_years(rule)[0].half_flow_day(), None);
}

#[test]
fn percentiles_are_interpolated_between_ranks() {
    let duration = FlowDuration::of(from_1981(&[40.0, f64::NAN, 10.0, 50.0, 20.0, 30.0])).unwrap();
    assert_eq!(duration.percentiles([0.0, 0.05, 0.125, 0.5, 1.0]), [10.0, 12.0, 15.0, 30.0, 50.0]);
}

#[test]
fn a_gap_ends_a_flat_run() {
    let runs: Vec<usize> =
        from_1981(&[1.0, 1.0, f64::NAN, 1.0, 2.0, 2.0, 2.0]).flat_runs().map(|run| run.days).collect();
    assert_eq!(runs, [2, 1, 3]);
}

#[test]
fn a_steady_river_is_nearly_all_baseflow_and_a_short_stretch_has_no_index() {
    assert!(baseflow_index(&[3.0; 1000], ALPHA).unwrap() > 0.99);
    assert_eq!(baseflow_index(&[3.0; 30], ALPHA), None);
}

#[test]
fn a_missing_year_does_not_steepen_a_trend_and_a_step_is_dated_by_its_last_year_before() {
    let rising: Vec<(i16, f64)> = (1990..2020).step_by(2).map(|year| (year, 0.5 * f64::from(year))).collect();
    let found = trend(&rising).unwrap();
    assert!(found.slope_per_year == 0.5 && found.p < 1e-6);

    let stepped: Vec<(i16, f64)> =
        (1990..2020).map(|year| (year, if year > 2004 { 1.0 } else { 2.0 })).collect();
    let found = step_change(&stepped).unwrap();
    assert!(found.year == 2004 && found.p < 1e-4);
}

#[test]
#[ignore = "needs the real flows under SITESEL_REAL_DATA"]
fn the_worked_example_of_ladson_et_al_is_reproduced() {
    let folder = std::env::var("SITESEL_REAL_DATA").expect("SITESEL_REAL_DATA");
    let text = std::fs::read_to_string(format!("{folder}/flows/ladson/bass_river.csv")).unwrap();
    let flows: Vec<f64> = text.split_whitespace().map(|flow| flow.parse().unwrap()).collect();
    assert_eq!(flows.len(), 67);
    assert!((baseflow_index(&flows, 0.98).unwrap() - 0.196_575_9).abs() < 1e-7);
}

#[test]
fn the_corrected_test_rejects_about_one_in_twenty_of_persistent_series_without_a_trend() {
    let mut rng = fastrand::Rng::with_seed(1);
    for persistence in [0.0, 0.25, 0.5] {
        let mut is_rejected = || {
            let mut value = 0.0;
            let mut next = |year: i16| {
                value = persistence * value + (0..12).map(|_| rng.f64() - 0.5).sum::<f64>();
                (year, value)
            };
            let yearly: Vec<(i16, f64)> = (1950..2015).map(&mut next).collect();
            sitesel_signatures::trend(&yearly[20..]).unwrap().p_corrected < 0.05
        };
        let share = (0..6000).filter(|_| is_rejected()).count() as f64 / 6000.0;
        assert!((0.035..=0.08).contains(&share), "{persistence}: {share}");
    }
}
