//! The registry of the site table's columns. Rules, designs, every file, the page and the manual read it.
//!
//! A new column takes one declaration, at the end of [`LATEST`].

mod climate;
mod declaration;
mod regional;
mod reserved;

use std::sync::LazyLock;

pub use declaration::{Output, RuleAccess, SiteColumn, Topic};

use crate::signatures::SIGNATURES;
use crate::site_table::SiteTable;

/// The columns whose names a campaign may also give to an attribute, because a release allowed that. The attribute
/// then takes the column's place.
static ADDED: &[SiteColumn] = &[
    SiteColumn::number("outlet_lon", Topic::OutletInDegrees, |site| Some(site.outlet_in_degrees()?.x))
        .unit("°")
        .meaning("The longitude of the final outlet, in WGS 84")
        .only_in(&[Output::Page]),
    SiteColumn::number("outlet_lat", Topic::OutletInDegrees, |site| Some(site.outlet_in_degrees()?.y))
        .unit("°")
        .meaning("The latitude of the final outlet, in WGS 84")
        .only_in(&[Output::Page]),
    SiteColumn::text("geology_class", Topic::Geology, |site| Some(site.geology()?.0))
        .meaning("The class that covers most of the basin, on the layers of `criteria.geology`")
        .only_in(&[]),
    SiteColumn::number("geology_area_fraction", Topic::Geology, |site| site.geology()?.1)
        .meaning("The share of the basin that this class covers")
        .only_in(&[]),
];

/// As [`ADDED`], but after all the others, so that none of those changes its position. A new column goes here.
static LATEST: &[SiteColumn] = &[SiteColumn::number("basin_confidence", Topic::Stability, |site| site.confidence()?.probability())
    .meaning("The [probability](basins.md#how-likely-is-it-to-be-right) that the basin of a point without a reported area is right")
    .only_if(SiteTable::has_confidences)];

static OF_SIGNATURES: LazyLock<Vec<SiteColumn>> =
    LazyLock::new(|| SIGNATURES.iter().map(SiteColumn::of_signature).collect());

/// The first column of a sweep's catalog. A rule cannot read it, and an attribute of this name is renamed there.
pub static CAMPAIGN_ID: SiteColumn =
    SiteColumn::text("campaign_id", Topic::Campaign, |site| site.table.campaign.id_in_sweep.as_deref())
        .meaning("The campaign of a sweep that selected the site")
        .only_in(&[Output::SweepCatalog])
        .in_rules(RuleAccess::Never);

/// The names that GeoPackage and GeoParquet need for themselves.
pub const NAMES_OF_FORMATS: [&str; 3] = ["fid", "geom", "geometry"];

/// Every column, in the order of the files.
pub fn all() -> impl Iterator<Item = &'static SiteColumn> {
    std::iter::once(&CAMPAIGN_ID).chain(reserved::COLUMNS).chain(added())
}

fn added() -> impl Iterator<Item = &'static SiteColumn> {
    ADDED.iter().chain(OF_SIGNATURES.iter()).chain(regional::COLUMNS).chain(climate::COLUMNS).chain(LATEST)
}

/// Whether a column of this name needs flow series. Such a column may be replaced, as those of [`ADDED`] may.
pub fn needs_series(name: &str) -> bool {
    find(name).is_some_and(|column| column.topic.needs_flows())
}

/// The column of this name, in any case.
pub fn find(name: &str) -> Option<&'static SiteColumn> {
    all().find(|column| column.name.eq_ignore_ascii_case(name))
}

/// Whether an attribute may not give a column of this name.
pub fn is_reserved(name: &str) -> bool {
    let mut taken = reserved::COLUMNS.iter().map(|column| column.name).chain(NAMES_OF_FORMATS);
    taken.any(|taken| taken.eq_ignore_ascii_case(name))
}

/// Whether the plain style leaves the column out.
pub fn is_only_for_hydromodpy(column: &SiteColumn) -> bool {
    reserved::ONLY_FOR_HYDROMODPY.contains(&column.name)
}

pub fn is_added(column: &SiteColumn) -> bool {
    added().any(|added| added.name == column.name)
}

/// The columns that an output has for a campaign, in its order. The attributes are not among them.
pub fn of_output(output: Output, table: &SiteTable) -> Vec<&'static SiteColumn> {
    let is_replaced = |column: &SiteColumn| {
        column.name != CAMPAIGN_ID.name
            && table.attributes().any(|(name, _)| name.eq_ignore_ascii_case(column.name))
    };
    let mut columns: Vec<_> = all()
        .filter(|column| {
            column.outputs.contains(&output)
                && (column.is_offered)(table)
                && column.topic.has_its_series(table)
                && !is_replaced(column)
        })
        .collect();
    match output {
        Output::Page => columns.sort_by_key(|column| column.topic),
        Output::RejectedSites => columns.sort_by_key(|column| {
            let order = &reserved::ORDER_OF_REJECTED_SITES;
            order.iter().position(|name| *name == column.name).unwrap_or(order.len())
        }),
        _ => {}
    }
    columns
}
