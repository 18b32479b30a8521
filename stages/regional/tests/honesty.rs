//! What is claimed of donors and of steps holds on made-up regions.

use sitesel_regional::{
    AnnualFlows, Basin, DonorModel, DonorRules, Gauge, Place, cross_validate, relative_steps,
};

const RULES: DonorRules = DonorRules { count: 10, allow_nested: true };

fn normal(rng: &mut fastrand::Rng) -> f64 {
    (0..12).map(|_| rng.f64()).sum::<f64>() - 6.0
}

/// The first signature follows the first predictor and the place. The second is noise.
fn region(count: usize, seed: u64) -> Vec<Gauge> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let gauge = |_| {
        let (longitude, latitude) = (10.0 * rng.f64(), 40.0 + 8.0 * rng.f64());
        let predictors: Vec<f64> = (0..4).map(|_| normal(&mut rng)).collect();
        let signatures = vec![predictors[0] + longitude.sin() + 0.6 * normal(&mut rng), normal(&mut rng)];
        Gauge {
            basin: Basin { place: Place::in_degrees(longitude, latitude), predictors, nesting: None },
            signatures,
        }
    };
    (0..count).map(gauge).collect()
}

#[test]
fn the_skill_and_the_intervals_hold_on_gauges_that_were_hidden() {
    let (known, hidden) = (region(500, 1), region(3000, 2));
    let known = Vec::from_iter(&known);
    let skill = cross_validate(&known, RULES)[0].unwrap();
    assert!(skill.r2 > skill.r2_nearest + 0.3, "{skill:?}");

    let model = DonorModel::learn(&known, RULES);
    let trials = Vec::from_iter(
        hidden.iter().map(|gauge| (gauge.signatures[0], model.estimate(&gauge.basin, None).1[0])),
    );
    let mean = trials.iter().map(|(truth, _)| truth).sum::<f64>() / 3000.0;
    let variance: f64 = trials.iter().map(|(truth, _)| (truth - mean).powi(2)).sum();
    let r2 =
        1.0 - trials.iter().map(|(truth, estimate)| (truth - estimate.value).powi(2)).sum::<f64>() / variance;
    assert!((r2 - skill.r2).abs() < 0.04, "{r2} for {skill:?}");
    let covered = trials.iter().filter(|(truth, estimate)| {
        estimate.interval.is_some_and(|[low, high]| (low..=high).contains(truth))
    });
    assert!((0.86..=0.94).contains(&(covered.count() as f64 / 3000.0)));
}

#[test]
fn noise_has_no_skill() {
    for seed in 0..10 {
        let mut gauges = region(40 + 30 * seed as usize, seed);
        gauges.iter_mut().for_each(|gauge| gauge.signatures.drain(..1).for_each(drop));
        let skill = cross_validate(&Vec::from_iter(&gauges), RULES)[0].unwrap();
        assert!(skill.r2 < 0.05, "{seed}: {skill:?}");
    }
}

#[test]
fn a_gauge_is_never_its_own_donor_nor_a_nested_one_if_those_are_barred() {
    let mut gauges = region(30, 3);
    for (index, gauge) in gauges.iter_mut().enumerate() {
        gauge.basin.nesting = Some(if index == 0 { 0..25 } else { index..index + 1 });
    }
    let model = DonorModel::learn(&Vec::from_iter(&gauges), DonorRules { allow_nested: false, ..RULES });
    let donors = |gauge: usize| {
        Vec::from_iter(model.estimate(&gauges[gauge].basin, Some(gauge)).0.iter().map(|donor| donor.gauge))
    };
    assert!(donors(0).len() == 5 && donors(0).iter().all(|&donor| donor >= 25));
    assert!((1..25).all(|gauge| !donors(gauge).contains(&0) && !donors(gauge).contains(&gauge)));
}

#[test]
fn the_number_of_threads_changes_no_bit() {
    let gauges = region(200, 4);
    let gauges = Vec::from_iter(&gauges);
    let on = |threads: usize| {
        let learn = || {
            (
                cross_validate(&gauges, RULES),
                DonorModel::learn(&gauges, RULES).estimate(&gauges[0].basin, None),
            )
        };
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(learn)
    };
    assert_eq!(on(1), on(7));
}

#[test]
fn a_shift_of_the_climate_is_no_step_and_a_new_rating_curve_is() {
    let mut rng = fastrand::Rng::with_seed(5);
    let climate = Vec::from_iter(
        (1970..2015).map(|year| (year, 0.25 * normal(&mut rng) - if year > 1987 { 0.4 } else { 0.0 })),
    );
    let mut gauge = |index: usize| {
        let rating = |year: i16| if index == 2 && year > 1995 { 1.4 } else { 1.0 };
        let means = climate
            .iter()
            .map(|&(year, wetness)| (year, rating(year) * (wetness + 0.04 * normal(&mut rng)).exp()))
            .collect();
        AnnualFlows { place: Place::in_degrees(0.1 * index as f64, 45.0), means }
    };
    let gauges: Vec<AnnualFlows> = (0..8).map(&mut gauge).collect();
    let steps: Vec<_> = relative_steps(&gauges).into_iter().flatten().collect();
    assert_eq!(
        Vec::from_iter(steps.iter().map(|step| step.fails)),
        [false, false, true, false, false, false, false, false]
    );
    assert!(steps[2].year == 1995 && (steps[2].percent() - 40.0).abs() < 8.0, "{:?}", steps[2]);
    assert_eq!(relative_steps(&gauges[..3]), [None; 3]);
}
