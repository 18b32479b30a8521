//! What a data set says of itself.

use sitesel_base::text::{as_code, as_text, count, listed};
use sitesel_model::forcing::{day_count, describe_days};
use sitesel_model::references::KRATZERT;

use super::attributes::AttributeTables;
use super::contents::Dataset;

const MAX_LISTED_GAUGES: usize = 20;

pub fn text(
    dataset: &Dataset<'_>,
    tables: &AttributeTables,
    with_gaps: &[&str],
    credits: &[String],
) -> String {
    let prefix = &dataset.prefix;
    let variables: String = (dataset.variables.iter())
        .map(|variable| {
            let unit = variable.unit.as_deref().map_or("the unit of its source".to_owned(), as_text);
            format!("- `{}`, in {unit}, is {}.\n", variable.column, variable.method)
        })
        .collect();
    let gaps = match with_gaps {
        _ if dataset.forcing.0.is_empty() => "The campaign has no forcing.".to_owned(),
        [] => "The forcing has no gap.".to_owned(),
        _ => {
            let some: Vec<String> = with_gaps.iter().take(MAX_LISTED_GAUGES).map(|id| as_code(id)).collect();
            let which = if with_gaps.len() > some.len() { ", among them" } else { ":" };
            format!(
                "The forcing has gaps at {}{which} {}.",
                count(with_gaps.len(), "site"),
                listed(&some, "and")
            )
        }
    };
    let usable: Vec<String> = tables.usable_columns().iter().map(|name| as_code(name)).collect();
    let usable =
        if usable.is_empty() { "None is".to_owned() } else { format!("These are: {}", usable.join(", ")) };
    format!(
        "# {title}\n\n\
         {sites}, with {days} {period}. sitesel {version} wrote this folder in the layout of Caravan ({caravan}). It is \
         not an extension of Caravan, which needs that project's own forcing and attributes.\n\n\
         ## Series\n\n{variables}\n\
         The time zone of the days is {zone}. A day is unknown if it lacks a step, or if too little of the basin has data. It is then \
         empty in CSV and NaN in NetCDF, and nothing was filled. {gaps}\n\n\
         ## Files\n\n\
         | File | Holds |\n|---|---|\n\
         | `basins.txt` | The ids |\n{folds}\
         | `timeseries/netcdf/{prefix}/`, `timeseries/csv/{prefix}/` | The series of each site |\n\
         | `attributes/{prefix}/attributes_caravan_{prefix}.csv` | Climate indices over those days, as Caravan defines them. \
         Frequencies are shares of the days, and snow is counted by months. |\n\
         | `attributes/{prefix}/attributes_other_{prefix}.csv` | The name and the outlet of each site, and its `area` in km²: \
         the reported one, or else that of its basin |\n\
         | `attributes/{prefix}/attributes_sitesel_{prefix}.csv` | The other columns of sitesel's catalog |\n\
         | `shapefiles/{prefix}/` | The basins |\n\
         | `time_series/`, `attributes/attributes.csv` | The same series and tables, for neuralhydrology's `generic` loader |\n\n\
         neuralhydrology takes only attributes that are known at every site, and not the same at all. {usable}.\n\n\
         ## Credits\n\n{licence}\n## Reference\n\n{reference}\n",
        folds = if dataset.table.has_folds() {
            "| `folds/` | For each fold, the ids to train on and those to test on |\n"
        } else {
            ""
        },
        title = as_text(&dataset.campaign.selection_id),
        sites = count(dataset.gauges.len(), "site"),
        days = count(day_count(&dataset.days), "day"),
        period = describe_days(&dataset.days),
        version = env!("CARGO_PKG_VERSION"),
        caravan = KRATZERT.citation(),
        zone = dataset.time_zone(),
        licence = licence(credits),
        reference = KRATZERT.in_full(),
    )
}

pub fn licence(credits: &[String]) -> String {
    let lines: String = credits.iter().map(|credit| format!("- {}\n", as_text(credit))).collect();
    format!(
        "This data is derived from its sources, whose terms apply. Check them before you share it.\n\n{lines}"
    )
}
