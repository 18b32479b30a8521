//! Refuses values that no weather has, and mends or tells those that would harm a model.

use sitesel_base::Result;
use sitesel_base::text::{count, figure};
use sitesel_config::{ForcingKeys, Quantity};
use sitesel_files::user_file::UserFile;
use sitesel_model::contract::Context;

use crate::daily_values::{DailyValues, Reading};

/// Packing and differencing leave depths a little below 0.
const NOISE_MM: f32 = 0.005;
/// These are above the wettest day and the wettest month on record.
const MAX_DAY_MM: f64 = 2000.0;
const MAX_MEAN_RAIN_MM: f64 = 100.0;
const MAX_MEAN_PET_MM: f64 = 25.0;
/// Rain in metres that is taken for millimetres gives less.
const MIN_MEAN_MM: f64 = 0.02;
const CELSIUS: std::ops::RangeInclusive<f64> = -95.0..=65.0;

struct Extremes {
    least: f64,
    mean: f64,
    greatest: f64,
}

fn extremes(daily: &DailyValues) -> Extremes {
    let (mut least, mut greatest, mut sum, mut count) = (f32::INFINITY, f32::NEG_INFINITY, 0.0, 0.0);
    for &value in daily.rows().flatten().filter(|value| !value.is_nan()) {
        least = least.min(value);
        greatest = greatest.max(value);
        sum += f64::from(value);
        count += 1.0;
    }
    Extremes { least: least.into(), mean: sum / count, greatest: greatest.into() }
}

pub fn check(cx: &Context<'_>, keys: &ForcingKeys, file: &UserFile, reading: &mut Reading) -> Result<()> {
    let quantity = keys.kind();
    if quantity == Quantity::Other {
        return Ok(());
    }
    let Extremes { least, mean, greatest } = extremes(&reading.daily);
    let problem = match quantity {
        Quantity::Precipitation if mean.abs() > MAX_MEAN_RAIN_MM || mean < 0.0 => Some(("a mean", mean)),
        Quantity::Pet if mean.abs() > MAX_MEAN_PET_MM => Some(("a mean", mean)),
        _ if quantity.is_depth()
            && reading.assumed_unit.is_some()
            && mean.abs() < MIN_MEAN_MM
            && mean != 0.0 =>
        {
            Some(("a mean", mean))
        }
        _ if quantity.is_depth() => (greatest > MAX_DAY_MM).then_some(("a day", greatest)),
        _ => [least, greatest]
            .into_iter()
            .find(|celsius| !CELSIUS.contains(celsius))
            .map(|celsius| ("a day", celsius)),
    };
    if let Some((what, value)) = problem {
        let unit = reading.unit.as_deref().unwrap_or_default();
        return Err(file.error(
            format!("gives {what} of {} {unit}, which is not plausible for {}", figure(value), keys.quantity),
            format!(
                "set `{}` to the unit of its values, after any `scale`; `nodata` lists codes for a gap",
                keys.setting("unit")
            ),
        ));
    }
    if let Some(unit) = &reading.assumed_unit {
        cx.notice(format!(
            "{} states no unit of {}, which is taken to be in {unit}; `unit` sets another",
            file.name(),
            keys.quantity
        ));
    }
    if quantity.is_depth() {
        mend_negative_depths(cx, keys, &file.name(), reading, mean < 0.0);
    }
    Ok(())
}

/// `is_upward` is set for evaporation that is counted as a loss, as ECMWF's is.
fn mend_negative_depths(
    cx: &Context<'_>,
    keys: &ForcingKeys,
    name: &str,
    reading: &mut Reading,
    is_upward: bool,
) {
    let is_rain = keys.kind() == Quantity::Precipitation;
    let mut negative_days = 0;
    for depth_mm in reading.daily.rows_mut().flatten() {
        if is_upward {
            *depth_mm = 0.0 - *depth_mm;
        }
        if *depth_mm < -NOISE_MM {
            negative_days += 1;
        }
        *depth_mm = match *depth_mm {
            ..0.0 if is_upward || *depth_mm >= -NOISE_MM => 0.0,
            ..0.0 if is_rain => f32::NAN,
            kept => kept,
        };
    }
    let days = count(negative_days, "basin-day");
    if is_upward {
        reading.method += ", with its sign changed and condensation set to 0";
        cx.notice(format!(
            "{name} counts evaporation as negative, so its sign is changed; {days} of condensation become 0"
        ));
    } else if negative_days > 0 && is_rain {
        cx.notice(format!("{name} has negative precipitation on {days}, taken as unknown"));
    } else if negative_days > 0 {
        cx.notice(format!(
            "{name} has a negative PET on {days}, which is kept; models such as airGR's need 0 or more"
        ));
    }
}
