//! Tells when PROJ knows no accurate way between two datums. It then shifts roughly or not at all, and says nothing.

use std::collections::HashMap;
use std::sync::{LazyLock, Mutex, PoisonError};

use gdal::spatial_ref::{CoordTransform, CoordTransformOptions};
use geo::Coord;

use crate::crs::Crs;
use crate::plumbing::gdal_env;

/// A shift that may be off by more than this can put a gauge on another stream.
const MAX_ERROR_M: f64 = 10.0;

/// A warning if coordinates pass only roughly between two CRSs at `place`, which is in `own`.
pub fn warning(from: &Crs, other: &Crs, place: Coord) -> Option<String> {
    /// Many layers share one CRS and one study area, and PROJ takes long to answer.
    type Question = (String, String, [u64; 2]);
    static ANSWERS: LazyLock<Mutex<HashMap<Question, bool>>> = LazyLock::new(Mutex::default);

    if from.name == other.name {
        return None;
    }
    let question = (from.name.clone(), other.name.clone(), [place.x, place.y].map(f64::to_bits));
    let mut answers = ANSWERS.lock().unwrap_or_else(PoisonError::into_inner);
    let is_accurate =
        *answers.entry(question).or_insert_with(|| shift_accurately(from, other, place).is_some());
    (!is_accurate).then(|| {
        format!(
            "coordinates pass only roughly between {} and {}, and may be off by {MAX_ERROR_M} to a few hundred \
             metres: PROJ has no accurate shift between their datums here; install its grids with `projsync`, or \
             give all files in one CRS",
            other.label(),
            from.label()
        )
    })
}

fn shift_accurately(from: &Crs, to: &Crs, place: Coord) -> Option<()> {
    let mut options = CoordTransformOptions::new().ok()?;
    options.set_ballpark_allowed(false).ok()?;
    options.desired_accuracy(MAX_ERROR_M).ok()?;
    let transform = CoordTransform::new_with_options(&from.to_srs().ok()?, &to.to_srs().ok()?, &options);
    let moved =
        transform.and_then(|transform| transform.transform_coords(&mut [place.x], &mut [place.y], &mut []));
    // The failure is an answer, and must not be taken for that of a file.
    gdal_env::take_failure();
    moved.ok()
}
