//! Where the daily weather of the basins came from.

use sitesel_base::Result;
use sitesel_base::text::as_code;
use sitesel_config::{PetFormula, Quantity};
use sitesel_model::contract::ByLayer;
use sitesel_model::forcing::{BasinSeries, ClimateColumns, describe_days};
use sitesel_model::references::{ADDOR, ALLEN, KRATZERT, OUDIN};

use super::Run;

pub fn sentences(run: &Run<'_>, forcing: &ByLayer<BasinSeries>) -> Result<Vec<String>> {
    let Some(days) = run.cx.try_load(run.review.edges.climate, ClimateColumns::DAYS)? else {
        return Ok(Vec::new());
    };
    let mut sentences = Vec::new();
    for keys in &run.campaign.forcing {
        let quantity = match keys.kind() {
            Quantity::Precipitation => "precipitation",
            Quantity::Pet => "potential evapotranspiration",
            Quantity::Temperature => "mean temperature",
            Quantity::TemperatureMin => "minimum temperature",
            Quantity::TemperatureMax => "maximum temperature",
            Quantity::Other => &as_code(&keys.quantity),
        };
        let reference = keys.formula.map(|formula| if formula == PetFormula::Oudin { OUDIN } else { ALLEN });
        let citation = reference.map(|reference| format!(" ({})", run.cite(reference))).unwrap_or_default();
        let method = run.cx.load(forcing[&keys.quantity], BasinSeries::HEADER)?.method;
        sentences.push(format!("Daily {quantity} was {method}{citation}."));
    }
    if run.campaign.has_forcing(Quantity::Precipitation) || run.campaign.has_forcing(Quantity::Pet) {
        sentences.push(format!(
            "Climate indices were those of CAMELS ({}), {}, with gaps left out.",
            run.cite(ADDOR),
            describe_days(&days)
        ));
    }
    if run.campaign.output.write_dataset {
        sentences.push(format!("The series were written in the layout of Caravan ({}).", run.cite(KRATZERT)));
    }
    Ok(sentences)
}
