//! The tables and layers with one row for each site. Their columns come from the registry.

use std::borrow::Cow;

use arrow::array::{ArrayRef, RecordBatch, UInt32Array};
use arrow::compute::take;
use geo::{Geometry, MultiPolygon, Point};
use serde_json::json;
use sitesel_config::OutputKeys;
use sitesel_model::attributes::numbers;
use sitesel_model::columns::{self, CAMPAIGN_ID, Output};
use sitesel_model::output_file::OutputFile;
use sitesel_model::site_table::{SiteRow, SiteTable};
use sitesel_tables::write::csv;
use sitesel_tables::write::table::{self, OutputLayer};

/// What an attribute named like [`CAMPAIGN_ID`] is called in a sweep's catalog.
pub const RENAMED_CAMPAIGN_ID: &str = "campaign_id_attribute";

pub struct Catalog<'a> {
    table: &'a SiteTable,
    pub selected: Vec<SiteRow<'a>>,
    rejected: Vec<SiteRow<'a>>,
    existing: Vec<SiteRow<'a>>,
}

impl<'a> Catalog<'a> {
    pub fn new(table: &'a SiteTable) -> Self {
        let (existing, decided): (Vec<_>, Vec<_>) =
            table.by_id().into_iter().partition(|site| site.is_existing());
        let (selected, rejected) = decided.into_iter().partition(|site| site.is_selected());
        Self { table, selected, rejected, existing }
    }

    pub fn files(&'a self, switches: &OutputKeys) -> Vec<OutputFile<'a>> {
        let csv_of = |name: &str, output: Output, sites: &'a [SiteRow<'a>]| {
            OutputFile::new(name, move |out| {
                csv::write_by_blocks(sites, |sites| self.tabulate(output, sites), out)
            })
        };
        let mut files = Vec::new();
        if switches.write_csv && switches.write_selected {
            files.push(csv_of("selected_sites.csv", Output::SelectedSites, &self.selected));
        }
        if switches.write_csv && switches.write_rejected {
            files.push(csv_of("rejected_sites.csv", Output::RejectedSites, &self.rejected));
        }
        if switches.write_csv && !self.table.existing.is_empty() {
            files.push(csv_of("existing_sites.csv", Output::SelectedSites, &self.existing));
        }
        if switches.write_regional_lab_csv {
            files.push(OutputFile::new("regional_lab_sites.csv", |out| {
                csv::write_by_blocks(&self.selected, |sites| self.with_final_outlets(sites), out)
            }));
        }
        files
    }

    pub fn tabulate(&self, output: Output, sites: &[SiteRow<'_>]) -> RecordBatch {
        table::from_arrays(self.arrays(output, sites))
    }

    /// The attributes come before the added columns, so that no column of a release changes its position.
    fn arrays(&self, output: Output, sites: &[SiteRow<'_>]) -> Vec<(&'a str, ArrayRef)> {
        let registered = columns::of_output(output, self.table);
        let mut arrays: Vec<_> =
            registered.iter().map(|column| (column.name, column.values(sites))).collect();

        let rows = UInt32Array::from_iter_values(sites.iter().map(|site| site.index.get() as u32));
        let attributes = self.table.attributes().map(|(name, values)| {
            let is_taken = output == Output::SweepCatalog && name.eq_ignore_ascii_case(CAMPAIGN_ID.name);
            let values = take(values, &rows, None).expect("an attribute has a row for each site");
            (if is_taken { RENAMED_CAMPAIGN_ID } else { name }, values)
        });
        let first_added =
            registered.iter().position(|column| columns::is_added(column)).unwrap_or(arrays.len());
        arrays.splice(first_added..first_added, attributes);
        arrays
    }

    /// A model that is built from this table gets the basin that was selected.
    fn with_final_outlets(&self, sites: &[SiteRow<'_>]) -> RecordBatch {
        let mut arrays = self.arrays(Output::SelectedSites, sites);
        for (name, array) in &mut arrays {
            match *name {
                "x" | "x_outlet" => *array = numbers(sites.iter().map(|site| Some(site.outlet().x))),
                "y" | "y_outlet" => *array = numbers(sites.iter().map(|site| Some(site.outlet().y))),
                _ => {}
            }
        }
        table::from_arrays(arrays)
    }

    /// The outlets and the basins, selected then rejected. Those of any existing sites come last.
    pub fn layers(&self, outlines: &'a [Option<Geometry>]) -> Vec<OutputLayer<'a>> {
        let mut layers = vec![
            self.outlets("selected_outlets", &self.selected),
            self.outlets("rejected_outlets", &self.rejected),
            self.basins("selected_basins", &self.selected, outlines),
            self.basins("rejected_basins", &self.rejected, outlines),
        ];
        if !self.table.existing.is_empty() {
            layers.push(self.outlets("existing_outlets", &self.existing));
            layers.push(self.basins("existing_basins", &self.existing, outlines));
        }
        layers
    }

    /// The basins, selected then rejected, with the columns of the outlets. A site without one has an empty shape.
    pub fn whole_layers(&self, outlines: &'a [Option<Geometry>]) -> [OutputLayer<'a>; 2] {
        let feature = |site: &SiteRow<'a>| {
            let outline = outlines[site.index.get()].as_ref();
            (site.id().to_owned(), outline.map_or(Cow::Owned(MultiPolygon::empty().into()), Cow::Borrowed))
        };
        let layer = |name, sites: &[SiteRow<'a>]| OutputLayer {
            features: sites.iter().map(feature).collect(),
            ..self.outlets(name, sites)
        };
        [layer("selected", &self.selected), layer("rejected", &self.rejected)]
    }

    fn outlets(&self, name: &'a str, sites: &[SiteRow<'a>]) -> OutputLayer<'a> {
        let feature = |site: &SiteRow<'a>| (site.id().to_owned(), Cow::Owned(Point(site.outlet()).into()));
        OutputLayer {
            name,
            table: self.tabulate(Output::Outlets, sites),
            features: sites.iter().map(feature).collect(),
            members: json!({}),
        }
    }

    fn basins(
        &self,
        name: &'a str,
        sites: &[SiteRow<'a>],
        outlines: &'a [Option<Geometry>],
    ) -> OutputLayer<'a> {
        let mut drawn = Vec::new();
        let mut features = Vec::new();
        let mut skipped = Vec::new();
        for &site in sites {
            match &outlines[site.index.get()] {
                Some(outline) => {
                    drawn.push(site);
                    features.push((format!("{}:0", site.id()), Cow::Borrowed(outline)));
                }
                None => skipped.push(json!({
                    "site_id": site.id(),
                    "reason": "missing_watershed_vector",
                    "watershed_shp": site.facts().files().watershed_shp(),
                })),
            }
        }
        OutputLayer {
            name,
            table: self.tabulate(Output::Basins, &drawn),
            features,
            members: json!({"hydromodpy_geometry_role": "basin_contours", "hydromodpy_skipped_basins": skipped}),
        }
    }
}
