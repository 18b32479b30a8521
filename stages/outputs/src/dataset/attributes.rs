//! The three tables of attributes. No column is in two of them, as the loaders would double it.

use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, RecordBatch, StringArray};
use arrow::datatypes::Float64Type;
use rayon::prelude::*;
use sitesel_config::Quantity;
use sitesel_model::attributes::{named_columns, numbers};
use sitesel_model::columns::Output;
use sitesel_model::forcing::day_count;
use sitesel_model::site_table::SiteRow;
use sitesel_signatures::{Climate, Seasons};
use sitesel_tables::write::table::{self, TableBuilder};

use super::contents::{Dataset, Gauge};
use crate::catalog::Catalog;

const CARAVAN_INDICES: [&str; 10] = [
    "p_mean",
    "pet_mean",
    "aridity",
    "frac_snow",
    "moisture_index",
    "seasonality",
    "high_prec_freq",
    "high_prec_dur",
    "low_prec_freq",
    "low_prec_dur",
];

/// Each starts with `gauge_id`.
pub struct AttributeTables {
    /// The indices as Caravan defines them. One that no gauge has is left out.
    pub climate: RecordBatch,
    pub other: RecordBatch,
    pub catalog: RecordBatch,
    /// The places among the gauges of those that lack some day of forcing.
    pub gauges_with_gaps: Vec<usize>,
}

impl AttributeTables {
    pub fn new(dataset: &Dataset<'_>, catalog: &Catalog<'_>) -> Self {
        let ids: ArrayRef =
            Arc::new(StringArray::from_iter_values(dataset.gauges.iter().map(|gauge| &gauge.id)));
        let seasons = Seasons::new(dataset.days.start, day_count(&dataset.days));
        let indices: Vec<_> =
            dataset.gauges.par_iter().map(|gauge| caravan_indices(dataset, &seasons, gauge)).collect();
        let column = |(place, name): (usize, &'static str)| {
            (name, numbers(indices.iter().map(|of_gauge| of_gauge[place])))
        };
        let known = CARAVAN_INDICES
            .into_iter()
            .enumerate()
            .map(column)
            .filter(|(_, values)| values.null_count() < values.len());
        let climate = table::from_arrays(std::iter::once(("gauge_id", ids.clone())).chain(known));

        let gauges: Vec<&Gauge<'_>> = dataset.gauges.iter().collect();
        let other = TableBuilder::of(&gauges)
            .column("gauge_id", |gauge| &gauge.id)
            .column("area", |gauge| gauge.site.gauged_area_km2())
            .column("country", |_| dataset.campaign.territory.country.as_ref())
            .column("gauge_lat", |gauge| gauge.site.outlet_in_degrees().map(|outlet| outlet.y))
            .column("gauge_lon", |gauge| gauge.site.outlet_in_degrees().map(|outlet| outlet.x))
            .column("gauge_name", |gauge| gauge.site.label())
            .done();

        let sites: Vec<SiteRow<'_>> = gauges.iter().map(|gauge| gauge.site).collect();
        let of_catalog = catalog.tabulate(Output::SelectedSites, &sites);
        let mut columns = vec![("gauge_id".to_owned(), ids)];
        for (name, values) in named_columns(&of_catalog) {
            let is_taken = [&climate, &other].iter().any(|table| table.column_by_name(name).is_some());
            if !is_taken {
                columns.push((name.to_owned(), values.clone()));
            } else if dataset.table.attributes().any(|(attribute, _)| attribute == name) {
                columns.push((format!("{name}_attribute"), values.clone()));
            }
        }
        let has_gaps = |&gauge: &usize| {
            let of_site = dataset
                .forcing
                .0
                .values()
                .map(|series| series.of_site(sites[gauge].index.get(), &dataset.days));
            of_site.into_iter().any(|values| values.iter().any(|value| value.is_nan()))
        };
        let gauges_with_gaps = (0..sites.len()).into_par_iter().filter(has_gaps).collect();
        Self { climate, other, catalog: table::from_arrays(columns), gauges_with_gaps }
    }

    pub fn joined(&self) -> RecordBatch {
        let later = [&self.other, &self.catalog].into_iter().flat_map(|table| named_columns(table).skip(1));
        table::from_arrays(
            named_columns(&self.climate).chain(later).map(|(name, values)| (name, values.clone())),
        )
    }

    /// The columns of numbers that a loader accepts: those that are known everywhere, and not constant.
    pub fn usable_columns(&self) -> Vec<String> {
        let is_usable = |values: &ArrayRef| {
            let numbers = values.as_primitive_opt::<Float64Type>();
            values.null_count() == 0
                && numbers.is_some_and(|numbers| numbers.values().windows(2).any(|pair| pair[0] != pair[1]))
        };
        named_columns(&self.joined())
            .filter(|(_, values)| is_usable(values))
            .map(|(name, _)| name.to_owned())
            .collect()
    }
}

/// In the order of [`CARAVAN_INDICES`]. Caravan takes them from series with two decimals.
fn caravan_indices(dataset: &Dataset<'_>, seasons: &Seasons, gauge: &Gauge<'_>) -> [Option<f64>; 10] {
    let (forcing, site) = (&dataset.forcing, gauge.site.index.get());
    let rounded =
        |values: Vec<f64>| Vec::from_iter(values.into_iter().map(|value| (100.0 * value).round() / 100.0));
    let climate = Climate {
        seasons,
        precipitation: &rounded(forcing.of_site(Quantity::Precipitation, site, &dataset.days)),
        pet: &rounded(forcing.of_site(Quantity::Pet, site, &dataset.days)),
        temperature: &rounded(forcing.temperature(site, &dataset.days)),
    };
    let moisture = climate.monthly_moisture();
    let range = |months: [f64; 12]| {
        months.into_iter().fold(f64::MIN, f64::max) - months.into_iter().fold(f64::MAX, f64::min)
    };
    let has_single_days = forcing.get(Quantity::Precipitation).is_some_and(|rain| !rain.account.is_coarse);
    let (wet, dry) =
        if has_single_days { (climate.wet_spells(), climate.dry_spells()) } else { (None, None) };
    [
        climate.mean_precipitation(),
        climate.mean_pet(),
        climate.aridity(),
        climate.monthly_snow_fraction(),
        moisture.map(|months| months.iter().sum::<f64>() / 12.0),
        moisture.map(range),
        wet.map(|spells| spells.share),
        wet.and_then(|spells| spells.mean_days),
        dry.map(|spells| spells.share),
        dry.and_then(|spells| spells.mean_days),
    ]
}
