//! PET from each basin's temperatures and latitude.

use sitesel_base::{Error, Result};
use sitesel_config::{PetFormula, Quantity};
use sitesel_model::forcing::Forcing;
use sitesel_model::site_table::SiteTable;
use sitesel_signatures::{Day, extraterrestrial_radiation, hargreaves, oudin};

use crate::daily_values::{DailyValues, Reading};

pub fn compute(formula: PetFormula, temperatures: &Forcing, table: &SiteTable) -> Result<Reading> {
    let days = temperatures.shared_days();
    let mut daily = DailyValues::new(days.clone(), None, table.len()).ok_or_else(|| {
        Error::input(
            "the temperatures share no day, so there is no PET",
            "give files that cover the same time",
        )
    })?;
    let days_of_year: Vec<usize> =
        (days.start.0..days.end.0).map(|day| Day(day).date().day_of_year() as usize).collect();
    for (site, row) in table.sites().zip(daily.rows_mut()) {
        let centroid = site.basin().centroid_degrees().map(|centroid| centroid.y);
        let Some(latitude) = centroid.or_else(|| Some(site.outlet_in_degrees()?.y)) else { continue };
        let radiation: Vec<f64> = (0..=366).map(|day| extraterrestrial_radiation(latitude, day)).collect();
        let of_site = |quantity| temperatures.of_site(quantity, site.index.get(), &days);
        let cells = row.iter_mut().zip(days_of_year.iter().map(|&day| radiation[day]));
        match formula {
            PetFormula::Oudin => {
                for ((pet, radiation), mean) in cells.zip(temperatures.temperature(site.index.get(), &days)) {
                    *pet = oudin(radiation, mean) as f32;
                }
            }
            PetFormula::Hargreaves => {
                let extremes =
                    of_site(Quantity::TemperatureMin).into_iter().zip(of_site(Quantity::TemperatureMax));
                for ((pet, radiation), (minimum, maximum)) in cells.zip(extremes) {
                    *pet = hargreaves(radiation, minimum, maximum) as f32;
                }
            }
        }
    }
    let inputs = match formula {
        PetFormula::Oudin if temperatures.get(Quantity::Temperature).is_some() => {
            "Oudin's formula from the basin's mean temperature"
        }
        PetFormula::Oudin => "Oudin's formula from the middle of the basin's extremes of temperature",
        PetFormula::Hargreaves => "Hargreaves's formula from the basin's extremes of temperature",
    };
    Ok(Reading {
        daily,
        unit: Some("mm/day".to_owned()),
        assumed_unit: None,
        is_coarse: temperatures.0.values().any(|series| series.account.is_coarse),
        method: format!("computed by {inputs}, and its latitude"),
        files: 0,
        step: None,
    })
}
