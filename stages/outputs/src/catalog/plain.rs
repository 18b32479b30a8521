//! The columns of the plain style: who and where each site is, and then only what is known.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, Int64Array};
use sitesel_model::attributes::{numbers, texts};
use sitesel_model::check::Status;
use sitesel_model::site_table::{SiteRow, SiteTable};

use super::Arrays;

/// Every table starts with these, even if they are empty.
const LEADING: [&str; 6] = ["site_id", "station_id", "name", "lon", "lat", "area_km2"];

/// `None` if `name` is not one of [`LEADING`].
pub fn leading_column(name: &str, sites: &[SiteRow<'_>]) -> Option<ArrayRef> {
    // Seven decimals are about a centimetre.
    let rounded = |degrees: f64| (degrees * 1e7).round() / 1e7;
    let sites = sites.iter().copied();
    Some(match name {
        "site_id" => texts(sites.map(|site| Some(site.id()))),
        "station_id" => texts(sites.map(station_id)),
        "name" => texts(sites.map(|site| Some(site.label()))),
        "lon" => numbers(sites.map(|site| Some(rounded(site.outlet_in_degrees()?.x)))),
        "lat" => numbers(sites.map(|site| Some(rounded(site.outlet_in_degrees()?.y)))),
        "area_km2" => numbers(sites.map(|site| site.basin().area_km2())),
        _ => return None,
    })
}

/// The id at its source. A generated site has none.
fn station_id(site: SiteRow<'_>) -> Option<&str> {
    let facts = site.facts();
    facts.station().id().or(facts.source_feature_id()).or((!site.is_generated()).then_some(site.id()))
}

/// Puts the leading columns before `measures`, and after them the final outlet in a projected campaign's own CRS.
pub fn arrange(table: &SiteTable, measures: Arrays, sites: &[SiteRow<'_>]) -> Arrays {
    let mut arrays: Arrays =
        LEADING.iter().filter_map(|&name| Some((name.to_owned(), leading_column(name, sites)?))).collect();
    for (name, values) in measures {
        let ranked = sites.iter().map(|site| Some(site).filter(|site| site.telling_rank().is_some()));
        match name.as_str() {
            "site_id" | "area_km2" => {}
            "reported_area_km2" if table.sites().all(|site| site.facts().area_is_reported()) => {}
            "rank" => arrays.push((
                name,
                Arc::new(Int64Array::from_iter(sites.iter().map(|site| site.telling_rank().map(i64::from)))),
            )),
            "rank_score" => arrays.push((name, numbers(ranked.map(|site| site?.decision().rank_score())))),
            "warning_flags" => {
                arrays.push((name, values));
                arrays.push((
                    "warning_reasons".to_owned(),
                    texts(sites.iter().map(|&site| warning_reasons(site))),
                ));
            }
            _ if LEADING.iter().any(|leading| leading.eq_ignore_ascii_case(&name)) => {
                arrays.push((format!("{name}_attribute"), values));
            }
            _ => arrays.push((name, values)),
        }
    }
    // A CRS without a code could be named only by its long definition.
    if !table.crs.is_geographic && !table.crs.name.contains('[') {
        arrays.push(("x".to_owned(), numbers(sites.iter().map(|site| Some(site.outlet().x)))));
        arrays.push(("y".to_owned(), numbers(sites.iter().map(|site| Some(site.outlet().y)))));
        arrays.push(("crs".to_owned(), texts(sites.iter().map(|_| Some(&table.crs.name)))));
    }
    arrays
}

fn warning_reasons(site: SiteRow<'_>) -> Option<String> {
    let warnings = site.checks().filter(|check| check.status() == Status::Warning);
    warnings
        .map(|check| site.table.reason_of(check).into_owned())
        .reduce(|all, reason| format!("{all}; {reason}"))
}

/// A table without rows keeps the reason, which a script may look for.
pub fn without_empty(mut arrays: Arrays, sites: &[SiteRow<'_>]) -> Arrays {
    let is_empty = |values: &ArrayRef| match values.as_string_opt::<i32>() {
        Some(texts) => texts.iter().flatten().all(str::is_empty),
        None => values.null_count() == values.len(),
    };
    // The reason of a selected site is just that it is selected.
    let has_rejected =
        sites.is_empty() || sites.iter().any(|site| !site.is_selected() && !site.is_existing());
    arrays.retain(|(name, values)| match name.as_str() {
        "decision_reason" => has_rejected,
        name => LEADING.contains(&name) || !is_empty(values),
    });
    arrays
}
