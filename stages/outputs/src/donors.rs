//! `donors.csv`: the donors of the selected and the existing sites.

use sitesel_base::Result;
use sitesel_model::contract::{Context, Edge};
use sitesel_model::donors::{DonorLink, Donors};
use sitesel_model::index::SiteIndex;
use sitesel_model::output_file::OutputFile;
use sitesel_model::site_table::SiteTable;
use sitesel_tables::write::csv;
use sitesel_tables::write::table::TableBuilder;

pub fn file<'a>(cx: &Context<'_>, donors: Edge<Donors>, table: &'a SiteTable) -> Result<OutputFile<'a>> {
    let site = move |row: u32| table.site(SiteIndex::new(row as usize));
    let mut links = cx.load(donors, Donors::LINKS)?;
    links.retain(|link| site(link.site).is_selected() || site(link.site).is_existing());
    links.sort_by_key(|link| site(link.site).id());
    // The links are stored in single precision, whose last digits would show in double.
    let rounded = |value: f32, decimals: i32| {
        (f64::from(value) * 10_f64.powi(decimals)).round() / 10_f64.powi(decimals)
    };
    let tabulate = move |links: &[DonorLink]| {
        TableBuilder::of(links)
            .column("site_id", |link| site(link.site).id())
            .column("donor_id", |link| site(link.donor).id())
            .column("weight", |link| rounded(link.weight, 7))
            .column("distance_km", |link| rounded(link.distance_km, 3))
            .done()
    };
    Ok(OutputFile::new("donors.csv", move |out| csv::write_by_blocks(&links, tabulate, out)))
}
