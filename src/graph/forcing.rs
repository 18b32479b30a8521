//! Adds the stages that give each basin its daily weather, and its climate indices.

use sitesel_base::Result;
use sitesel_config::{PetFormula, Quantity};
use sitesel_forcing::basin_series::{self, BasinForcing};
use sitesel_forcing::climate::{self, ClimateOfBasins};
use sitesel_model::basin::BasinEdges;
use sitesel_model::contract::{ByLayer, Edge};
use sitesel_model::forcing::{BasinSeries, ClimateColumns};

use super::builder::Builder;

/// Adds one stage for each quantity.
pub fn add(graph: &mut Builder<'_>, sites: BasinEdges) -> Result<ByLayer<BasinSeries>> {
    let config = graph.config;
    let campaign = &config.site_selection;
    let (from_files, by_formula): (Vec<_>, Vec<_>) =
        campaign.forcing.iter().partition(|keys| keys.formula.is_none());
    let mut added = ByLayer::new();
    for keys in from_files.into_iter().chain(by_formula) {
        let is_read = |quantity: Quantity| match keys.formula {
            Some(PetFormula::Oudin) if campaign.has_forcing(Quantity::Temperature) => {
                quantity == Quantity::Temperature
            }
            Some(_) => matches!(quantity, Quantity::TemperatureMin | Quantity::TemperatureMax),
            None => false,
        };
        let mut temperatures = added.clone();
        temperatures.retain(|name, _| is_read(Quantity::named(name)));
        let stage = BasinForcing::new(config, keys, &mut graph.files)?;
        added.insert(
            keys.quantity.clone(),
            graph.add_for(&keys.quantity, stage, basin_series::Inputs { sites, temperatures }),
        );
    }
    Ok(added)
}

/// `None` if the campaign has no forcing.
pub fn add_climate(
    graph: &mut Builder<'_>,
    label: Option<&str>,
    inputs: climate::Inputs,
) -> Option<Edge<ClimateColumns>> {
    (!inputs.forcing.is_empty())
        .then(|| graph.add_labelled(label, ClimateOfBasins::new(graph.config), inputs))
}
