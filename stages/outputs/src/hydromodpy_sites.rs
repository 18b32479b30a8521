//! The selected sites as HydroModPy's own catalog imports them. It refuses any other column.

use sitesel_base::text::distinct;
use sitesel_model::output_file::OutputFile;
use sitesel_model::site_table::SiteRow;
use sitesel_tables::write::csv;
use sitesel_tables::write::table::TableBuilder;

/// A site of Hub'Eau has this many characters. Its stations add two.
const HUBEAU_SITE_LENGTH: usize = 8;

pub fn file<'a>(selected: &'a [SiteRow<'a>]) -> OutputFile<'a> {
    OutputFile::new("hydromodpy_sites.csv", move |out| {
        let names = distinct(selected.iter().map(|site| identifier(site.id())));
        let rows: Vec<(SiteRow<'_>, &String)> = selected.iter().copied().zip(&names).collect();
        let table = TableBuilder::of(&rows)
            .column("site", |(_, name)| name)
            .column("label", |(site, _)| site.label())
            .column("gauge", |(site, _)| site.facts().station().id())
            .column("uri", |(site, _)| uri(site))
            .column("x_outlet", |(site, _)| site.outlet().x)
            .column("y_outlet", |(site, _)| site.outlet().y)
            .column("crs", |(site, _)| &site.table.crs.name)
            .column("tags", |(site, _)| &site.table.campaign.tags);
        csv::write(&table.done(), out)
    })
}

/// An id with only letters, digits and `_`.
fn identifier(id: &str) -> String {
    let name = deunicode::deunicode(id).replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
    if name.is_empty() { "site".to_owned() } else { name }
}

fn uri(site: SiteRow<'_>) -> Option<String> {
    let station = Some(site.facts().station()).filter(|station| station.source() == Some("hubeau"))?;
    Some(format!("hubeau:{}", station.id()?.get(..HUBEAU_SITE_LENGTH)?))
}
