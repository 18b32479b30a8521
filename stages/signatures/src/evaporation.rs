//! Potential evapotranspiration from the temperature of the air, in mm/day.

use std::f64::consts::PI;

use libm::{acos, cos, sin, sqrt, tan};

/// The energy that evaporates 1 mm from 1 m², in MJ.
const LATENT_HEAT: f64 = 2.45;
/// In MJ/m²/minute.
const SOLAR_CONSTANT: f64 = 0.0820;

/// The radiation at the top of the atmosphere in MJ/m²/day: equation 21 of FAO-56 (Allen et al., 1998).
///
/// ```
/// assert!((sitesel_signatures::extraterrestrial_radiation(-20.0, 246) - 32.2).abs() < 0.05);
/// ```
pub fn extraterrestrial_radiation(latitude_degrees: f64, day_of_year: i16) -> f64 {
    let latitude = latitude_degrees.to_radians();
    let season = 2.0 * PI * f64::from(day_of_year) / 365.0;
    let nearness_of_sun = 1.0 + 0.033 * cos(season);
    let declination = 0.409 * sin(season - 1.39);
    // Beyond the polar circles, the sun may not set or not rise.
    let sunset = acos((-tan(latitude) * tan(declination)).clamp(-1.0, 1.0));
    let daylight = sunset * sin(latitude) * sin(declination) + cos(latitude) * cos(declination) * sin(sunset);
    (24.0 * 60.0 / PI * SOLAR_CONSTANT * nearness_of_sun * daylight).max(0.0)
}

/// After Oudin et al. (2005). It is NaN if the temperature is.
pub fn oudin(radiation: f64, mean_celsius: f64) -> f64 {
    radiation / LATENT_HEAT * at_least_zero(mean_celsius + 5.0) / 100.0
}

/// Equation 52 of FAO-56, whose mean temperature is halfway between the extremes. It is NaN if the minimum is the greater.
///
/// ```
/// use sitesel_signatures::{extraterrestrial_radiation, hargreaves};
///
/// assert!((hargreaves(extraterrestrial_radiation(45.72, 196), 14.8, 26.6) - 5.03).abs() < 0.005);
/// ```
pub fn hargreaves(radiation: f64, min_celsius: f64, max_celsius: f64) -> f64 {
    let mean_celsius = min_celsius.midpoint(max_celsius);
    at_least_zero(0.0023 * 0.408 * radiation * (mean_celsius + 17.8) * sqrt(max_celsius - min_celsius))
}

/// Unlike `max`, it keeps NaN.
fn at_least_zero(value: f64) -> f64 {
    if value <= 0.0 { 0.0 } else { value }
}
