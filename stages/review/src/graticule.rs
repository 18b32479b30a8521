//! Meridians and parallels at round angles.

use crate::sheet::{Atlas, SheetPoint};

const STEPS_DEGREES: [f64; 14] =
    [0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 30.0];
/// More would crowd their labels.
const MAX_LINES: f64 = 4.0;
/// The view is sampled on a lattice with this many steps on each side.
const SAMPLES: usize = 16;

pub struct GridLine {
    pub label: String,
    /// On the sheet. A meridian starts at the bottom of the view, and a parallel at its left, if it reaches that edge.
    pub points: Vec<[f64; 2]>,
    pub starts_at_edge: bool,
}

/// The meridians if `axis` is 0, and the parallels if it is 1. There are none where the CRS has no place on Earth.
pub fn lines(atlas: &Atlas, size: SheetPoint, axis: usize) -> Vec<GridLine> {
    // `across` runs through the lines, and `along` follows them.
    let point = |across: f64, along: usize| {
        let along = along as f64 / SAMPLES as f64;
        let shares = if axis == 0 { [across, 1.0 - along] } else { [along, across] };
        [shares[0] * f64::from(size[0]), shares[1] * f64::from(size[1])]
    };
    let angle_at = |across: usize, along: usize| {
        Some(atlas.degrees_at(point(across as f64 / SAMPLES as f64, along))?[axis])
    };
    let profile =
        |along: usize| (0..=SAMPLES).map(|across| angle_at(across, along)).collect::<Option<Vec<f64>>>();
    let Some(profiles) = (0..=SAMPLES).map(profile).collect::<Option<Vec<_>>>() else { return Vec::new() };

    let lowest = profiles.iter().flatten().copied().fold(f64::MAX, f64::min);
    let highest = profiles.iter().flatten().copied().fold(f64::MIN, f64::max);
    let step = STEPS_DEGREES.into_iter().find(|step| (highest - lowest) / step <= MAX_LINES).unwrap_or(60.0);
    let line = |multiple: i32| {
        let angle = f64::from(multiple) * step;
        let crossings = profiles
            .iter()
            .enumerate()
            .filter_map(|(along, angles)| Some(point(crossing(angles, angle)?, along)));
        GridLine {
            label: label(angle, step, axis),
            points: crossings.collect(),
            starts_at_edge: crossing(&profiles[0], angle).is_some(),
        }
    };
    ((lowest / step).ceil() as i32..=(highest / step).floor() as i32).map(line).collect()
}

/// Where a list of angles passes one, as a share of its length.
fn crossing(angles: &[f64], angle: f64) -> Option<f64> {
    let index = angles.windows(2).position(|pair| (pair[0] <= angle) != (pair[1] <= angle))?;
    let within = (angle - angles[index]) / (angles[index + 1] - angles[index]);
    Some((index as f64 + within) / (angles.len() - 1) as f64)
}

fn label(angle: f64, step: f64, axis: usize) -> String {
    let angle = (angle + 180.0).rem_euclid(360.0) - 180.0;
    let decimals = (-step.log10() - 1e-9).ceil().max(0.0) as usize;
    let side = [["E", "W"], ["N", "S"]][axis][usize::from(angle < -1e-9)];
    format!("{:.decimals$}°{side}", angle.abs())
}
