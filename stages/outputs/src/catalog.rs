//! The tables and layers with one row for each site. Their columns come from the registry.

mod plain;

use std::borrow::Cow;

use arrow::array::{ArrayRef, RecordBatch, UInt32Array};
use arrow::compute::take;
use geo::{Geometry, MultiPolygon, Point};
use serde_json::json;
use sitesel_config::OutputKeys;
use sitesel_model::attributes::numbers;
use sitesel_model::columns::{self, CAMPAIGN_ID, Output, SiteColumn};
use sitesel_model::kept_columns::GivenColumns;
use sitesel_model::output_file::OutputFile;
use sitesel_model::site_table::{SiteRow, SiteTable};
use sitesel_tables::write::csv;
use sitesel_tables::write::table::{self, OutputLayer};

use crate::layers::VectorLayer;

/// What an attribute named like [`CAMPAIGN_ID`] is called in a sweep's catalog.
pub const RENAMED_CAMPAIGN_ID: &str = "campaign_id_attribute";

/// Columns, each with its name.
type Arrays = Vec<(String, ArrayRef)>;

fn rows_of(sites: &[SiteRow<'_>]) -> UInt32Array {
    UInt32Array::from_iter_values(sites.iter().map(|site| site.index.get() as u32))
}

pub struct Catalog<'a> {
    table: &'a SiteTable,
    pub selected: Vec<SiteRow<'a>>,
    rejected: Vec<SiteRow<'a>>,
    existing: Vec<SiteRow<'a>>,
}

impl<'a> Catalog<'a> {
    pub fn new(table: &'a SiteTable) -> Self {
        let mut sites = table.by_id();
        if table.campaign.is_plain {
            sites.sort_by_key(|site| site.telling_rank().unwrap_or(u32::MAX));
        }
        let (existing, decided): (Vec<_>, Vec<_>) = sites.into_iter().partition(|site| site.is_existing());
        let (selected, rejected) = decided.into_iter().partition(|site| site.is_selected());
        Self { table, selected, rejected, existing }
    }

    pub fn files(&'a self, switches: &OutputKeys) -> Vec<OutputFile<'a>> {
        let csv_of = |name: &str, output: Output, sites: &'a [SiteRow<'a>]| {
            OutputFile::new(name, move |out| {
                // Which columns are empty shows only in the whole table.
                if self.table.campaign.is_plain {
                    return csv::write(&self.tabulate(output, sites), out);
                }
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
        if switches.write_regional_lab_csv && !switches.is_plain() {
            files.push(OutputFile::new("regional_lab_sites.csv", |out| {
                csv::write_by_blocks(&self.selected, |sites| self.with_final_outlets(sites), out)
            }));
        }
        files
    }

    pub fn tabulate(&self, output: Output, sites: &[SiteRow<'_>]) -> RecordBatch {
        table::from_arrays(self.arrays(output, sites))
    }

    fn arrays(&self, output: Output, sites: &[SiteRow<'_>]) -> Arrays {
        let mut registered = columns::of_output(output, self.table);
        // A sweep stacks the catalogs of campaigns of any style.
        if !self.table.campaign.is_plain || output == Output::SweepCatalog {
            return self.with_given(self.measures(output, &registered, sites), sites);
        }
        registered.retain(|column| !columns::is_only_for_hydromodpy(column));
        let arrays = plain::arrange(self.table, self.measures(output, &registered, sites), sites);
        plain::without_empty(self.with_given(arrays, sites), sites)
    }

    /// Adds the user's own columns. One that only repeats a column of sitesel's is left out.
    fn with_given(&self, mut arrays: Arrays, sites: &[SiteRow<'_>]) -> Arrays {
        let is_taken = |name: &str| {
            let mut taken = arrays.iter().map(|(name, _)| name.as_str()).chain(columns::NAMES_OF_FORMATS);
            taken.any(|taken| taken.eq_ignore_ascii_case(name)) || columns::is_reserved(name)
        };
        let is_repeated = |name: &str, values: &ArrayRef| {
            let name = GivenColumns::first_name(name);
            if !is_taken(name) {
                return false;
            }
            let every_site = Vec::from_iter(self.table.sites());
            let column = columns::find(name);
            let of_sitesel = column.map(|column| column.values(&every_site)).or_else(|| {
                if self.table.campaign.is_plain { plain::leading_column(name, &every_site) } else { None }
            });
            of_sitesel.is_some_and(|of_sitesel| *of_sitesel == **values)
        };
        let mut given = self.table.kept_columns_beside(is_taken);
        given.retain(|(name, values)| !is_repeated(name, values));
        let rows = rows_of(sites);
        for (name, values) in given {
            arrays.push((name, take(&values, &rows, None).expect("a kept column has a row for each site")));
        }
        arrays
    }

    /// The attributes come before the added columns, so that no column of a release changes its position.
    fn measures(&self, output: Output, registered: &[&SiteColumn], sites: &[SiteRow<'_>]) -> Arrays {
        let mut arrays: Arrays =
            registered.iter().map(|column| (column.name.to_owned(), column.values(sites))).collect();

        let rows = rows_of(sites);
        let attributes = self.table.attributes().map(|(name, values)| {
            let is_taken = output == Output::SweepCatalog && name.eq_ignore_ascii_case(CAMPAIGN_ID.name);
            let values = take(values, &rows, None).expect("an attribute has a row for each site");
            (if is_taken { RENAMED_CAMPAIGN_ID } else { name }.to_owned(), values)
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
            match name.as_str() {
                "x" | "x_outlet" => *array = numbers(sites.iter().map(|site| Some(site.outlet().x))),
                "y" | "y_outlet" => *array = numbers(sites.iter().map(|site| Some(site.outlet().y))),
                _ => {}
            }
        }
        table::from_arrays(arrays)
    }

    /// The outlets and the basins, selected then rejected. Those of any existing sites come last.
    /// `outline_texts` has the GeoJSON of each outline, or is empty.
    pub fn layers(
        &self,
        outlines: &'a [Option<Geometry>],
        outline_texts: &[Option<&'a str>],
    ) -> Vec<VectorLayer<'a>> {
        let outlets = |name, sites| VectorLayer::from(self.outlets(name, sites));
        let basins = |name, sites| self.basins(name, sites, outlines, outline_texts);
        let mut layers = vec![
            outlets("selected_outlets", &self.selected),
            outlets("rejected_outlets", &self.rejected),
            basins("selected_basins", &self.selected),
            basins("rejected_basins", &self.rejected),
        ];
        if !self.table.existing.is_empty() {
            layers.push(outlets("existing_outlets", &self.existing));
            layers.push(basins("existing_basins", &self.existing));
        }
        if self.table.campaign.is_plain {
            layers.retain(|vector| !vector.layer.features.is_empty());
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
        outline_texts: &[Option<&'a str>],
    ) -> VectorLayer<'a> {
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
        let geojson_geometries =
            drawn.iter().filter_map(|site| outline_texts.get(site.index.get()).copied()).collect();
        let layer = OutputLayer {
            name,
            table: self.tabulate(Output::Basins, &drawn),
            features,
            members: match self.table.campaign.is_plain {
                true => json!({}),
                false => {
                    json!({"hydromodpy_geometry_role": "basin_contours", "hydromodpy_skipped_basins": skipped})
                }
            },
        };
        VectorLayer { layer, geojson_geometries }
    }
}
