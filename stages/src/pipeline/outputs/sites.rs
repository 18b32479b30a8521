//! The tables and layers with one row for each site. HydroModPy's columns come first, in its order.

use std::borrow::Cow;

use arrow::datatypes::DataType;
use geo::{Geometry, MultiPolygon, Point};
use serde_json::json;

use crate::config::{SiteSelection, SnapStrategy};
use crate::io::output_folder::OutputFile;
use crate::io::write::csv;
use crate::io::write::table::{OutputLayer, OutputTable, TableBuilder};
use crate::model::attributes::{number_at, text_at};
use crate::model::decision::Cause;
use crate::model::dossier::{Dossier, Entry};
use crate::model::site::Xy;
use crate::products::basin_masks;

type Columns<'r, 'a> = TableBuilder<'r, 'a, Entry<'a>>;

pub struct Catalog<'a> {
    campaign: &'a SiteSelection,
    dossier: &'a Dossier,
    pub selected: Vec<Entry<'a>>,
    rejected: Vec<Entry<'a>>,
}

impl<'a> Catalog<'a> {
    pub fn new(campaign: &'a SiteSelection, dossier: &'a Dossier) -> Self {
        let (selected, rejected) =
            dossier.by_id().into_iter().partition(|entry| entry.decision.is_selected());
        Self { campaign, dossier, selected, rejected }
    }

    pub fn files(&'a self) -> Vec<OutputFile<'a>> {
        let switches = &self.campaign.output;
        let mut files = Vec::new();
        if switches.write_csv && switches.write_selected {
            files.push(OutputFile::new("selected_sites.csv", |out| csv::write(&self.selected_sites(), out)));
        }
        if switches.write_csv && switches.write_rejected {
            files.push(OutputFile::new("rejected_sites.csv", |out| csv::write(&self.rejected_sites(), out)));
        }
        if switches.write_regional_lab_csv {
            files.push(OutputFile::new("regional_lab_sites.csv", |out| {
                csv::write(&self.regional_lab_sites(), out)
            }));
        }
        files
    }

    pub fn selected_sites(&self) -> OutputTable<'a> {
        let columns = self.site_row(OutputTable::of(&self.selected));
        self.findings(columns).done()
    }

    /// It holds the final outlet, so that a model built from it gets the basin that was selected.
    fn regional_lab_sites(&self) -> OutputTable<'a> {
        let columns = self.catalog_row(OutputTable::of(&self.selected), |entry| entry.basin.outlet);
        let columns = self.snap(columns);
        self.findings(columns).done()
    }

    fn rejected_sites(&self) -> OutputTable<'a> {
        let keeps_masks = self.campaign.output.keep_intermediate_rasters && self.campaign.delineates();
        let masks = if keeps_masks { basin_masks::paths(&self.dossier.sites) } else { Vec::new() };
        let columns = OutputTable::of(&self.rejected)
            .column("site_id", |entry| &entry.site.id)
            .column("candidate_id", Entry::candidate_id)
            .column("x_outlet", |entry| entry.basin.start.x)
            .column("y_outlet", |entry| entry.basin.start.y)
            .column("outlet_crs", |_| &self.dossier.crs.name)
            .column("outlet_shp", |entry| entry.facts.files.outlet_shp.as_ref())
            .column("outlet_snap_shp", |entry| entry.facts.files.outlet_snap_shp.as_ref())
            .column("watershed_tif", |entry| {
                entry
                    .basin
                    .piece
                    .and(masks.get(entry.index))
                    .or(entry.facts.files.watershed_tif.as_ref())
                    .cloned()
            })
            .column("watershed_shp", |entry| entry.facts.files.watershed_shp.as_ref())
            .column("area_km2", |entry| entry.basin.area_km2)
            .column("status", Entry::status)
            .column("failure_reason", Entry::failure_reason);
        let columns = self.decision(columns).column("site_label", Entry::label);
        let columns = self.snap(columns);
        self.findings(columns).done()
    }

    /// The outlets and the basins, selected then rejected.
    pub fn layers(&self, outlines: &'a [Option<Geometry>]) -> [OutputLayer<'a>; 4] {
        [
            self.outlets("selected_outlets", &self.selected),
            self.outlets("rejected_outlets", &self.rejected),
            self.basins("selected_basins", &self.selected, outlines),
            self.basins("rejected_basins", &self.rejected, outlines),
        ]
    }

    /// The basins, selected then rejected, with the columns of the outlets. A site without one has an empty shape.
    pub fn whole_layers(&self, outlines: &'a [Option<Geometry>]) -> [OutputLayer<'a>; 2] {
        let feature = |entry: &Entry<'a>| {
            let outline = outlines[entry.index].as_ref();
            (entry.site.id.clone(), outline.map_or(Cow::Owned(MultiPolygon::empty().into()), Cow::Borrowed))
        };
        [("selected", &self.selected), ("rejected", &self.rejected)].map(|(name, entries)| OutputLayer {
            features: entries.iter().map(feature).collect(),
            ..self.outlets(name, entries)
        })
    }

    fn outlets(&self, name: &'a str, entries: &[Entry<'a>]) -> OutputLayer<'a> {
        let columns = self.site_row(OutputTable::of(entries));
        let columns = self
            .origin(columns)
            .column("outlet_geometry_source", |entry| {
                if entry.basin.snap_distance_m.is_some() { "snapped" } else { "original" }
            })
            .column("outlet_original_x", |entry| entry.basin.start.x)
            .column("outlet_original_y", |entry| entry.basin.start.y)
            .column("outlet_snap_shp", |entry| entry.facts.files.outlet_snap_shp.as_ref());
        let columns = self.status(columns);
        let columns = self.mapped_river(columns);
        let columns = self.decision(columns);
        let table = self.findings(columns).done();
        let features = entries
            .iter()
            .map(|entry| (entry.site.id.clone(), Cow::Owned(Point(entry.basin.outlet.coord()).into())))
            .collect();
        OutputLayer { name, table, features, members: json!({}) }
    }

    fn basins(
        &self,
        name: &'a str,
        entries: &[Entry<'a>],
        outlines: &'a [Option<Geometry>],
    ) -> OutputLayer<'a> {
        let (drawn, skipped): (Vec<Entry<'a>>, Vec<Entry<'a>>) =
            entries.iter().partition(|entry| outlines[entry.index].is_some());
        let skipped = skipped.iter().map(|entry| {
            json!({
                "site_id": entry.site.id,
                "reason": "missing_watershed_vector",
                "watershed_shp": entry.facts.files.watershed_shp,
            })
        });
        let columns = self.site_row(OutputTable::of(&drawn));
        let columns = self.origin(columns);
        let columns = self.status(columns);
        let columns = self.decision(columns);
        OutputLayer {
            name,
            table: self.findings(columns).done(),
            features: drawn
                .iter()
                .filter_map(|entry| {
                    Some((format!("{}:0", entry.site.id), Cow::Borrowed(outlines[entry.index].as_ref()?)))
                })
                .collect(),
            members: json!({
                "hydromodpy_geometry_role": "basin_contours",
                "hydromodpy_skipped_basins": skipped.collect::<Vec<_>>(),
            }),
        }
    }

    /// The thirteen columns that downstream tools read.
    fn catalog_row<'r>(&self, columns: Columns<'r, 'a>, outlet: fn(Entry<'a>) -> Xy) -> Columns<'r, 'a> {
        let campaign = self.campaign;
        columns
            .column("site_id", |entry| &entry.site.id)
            .column("site_label", Entry::label)
            .column("region_id", |_| campaign.region_id())
            .column("source_selection_id", |_| &campaign.selection_id)
            .column("site_status", |entry| if entry.decision.is_selected() { "selected" } else { "rejected" })
            .column("maturity", |_| "screening")
            .column("x", |entry| outlet(entry).x)
            .column("y", |entry| outlet(entry).y)
            .column("x_outlet", |entry| outlet(entry).x)
            .column("y_outlet", |entry| outlet(entry).y)
            .column("area_km2", |entry| entry.basin.area_km2)
            .column("tags", |_| format!("site_selection;{}", campaign.selection_id))
            .column("enabled", |entry| entry.decision.is_selected())
    }

    fn site_row<'r>(&self, columns: Columns<'r, 'a>) -> Columns<'r, 'a> {
        self.snap(self.catalog_row(columns, |entry| entry.basin.start))
    }

    fn snap<'r>(&self, columns: Columns<'r, 'a>) -> Columns<'r, 'a> {
        columns
            .column("x_outlet_snapped", |entry| entry.basin.snap_distance_m.map(|_| entry.basin.outlet.x))
            .column("y_outlet_snapped", |entry| entry.basin.snap_distance_m.map(|_| entry.basin.outlet.y))
            .column("outlet_snap_distance_m", |entry| entry.basin.snap_distance_m)
    }

    fn origin<'r>(&self, columns: Columns<'r, 'a>) -> Columns<'r, 'a> {
        columns
            .column("candidate_id", Entry::candidate_id)
            .column("source", |entry| &entry.site.source)
            .column("source_feature_id", |entry| {
                entry.facts.source_feature_id.as_ref().unwrap_or(&entry.site.id)
            })
            .column("source_label", Entry::label)
            .column("outlet_crs", |_| &self.dossier.crs.name)
    }

    fn status<'r>(&self, columns: Columns<'r, 'a>) -> Columns<'r, 'a> {
        columns
            .column("catchment_status", Entry::status)
            .column("failure_reason", Entry::failure_reason)
            .column("watershed_shp", |entry| entry.facts.files.watershed_shp.as_ref())
    }

    fn mapped_river<'r>(&self, columns: Columns<'r, 'a>) -> Columns<'r, 'a> {
        let Some(source) = self.campaign.reference_network() else { return columns };
        let moves = self.campaign.outlets.snap_strategy == SnapStrategy::BdtopageThenDem
            && !self.campaign.generates_candidates();
        columns
            .column("reference_network_source", |_| source.as_str())
            .column("reference_network_snap_status", |entry| {
                (moves && entry.river.is_some_and(|river| river.point == entry.basin.start))
                    .then_some("snapped")
            })
            .column("reference_network_snap_distance_m", |entry| entry.river.map(|river| river.distance_m))
            .column("reference_network_original_x", |entry| entry.site.outlet.x)
            .column("reference_network_original_y", |entry| entry.site.outlet.y)
            .column("reference_network_x", |entry| entry.river.map(|river| river.point.x))
            .column("reference_network_y", |entry| entry.river.map(|river| river.point.y))
    }

    fn decision<'r>(&self, columns: Columns<'r, 'a>) -> Columns<'r, 'a> {
        columns
            .column("decision_stage", |entry| entry.decision.stage.as_str())
            .column("decision_reason", |entry| &entry.decision.reason)
            .column("blocking_flags", |entry| joined(&entry.decision.blocking_flags))
            .column("displaced_by_site_id", |entry| self.dossier.id_of(entry.decision.displaced_by))
    }

    /// The columns that sitesel adds.
    fn findings<'r>(&self, columns: Columns<'r, 'a>) -> Columns<'r, 'a> {
        let columns = columns
            .column("crs", |_| &self.dossier.crs.name)
            .column("rank", |entry| entry.decision.rank)
            .column("rank_score", |entry| entry.decision.rank_score)
            .column("truncated", |entry| entry.basin.terrain.map(|terrain| terrain.truncated))
            .column("downstream_site_id", |entry| self.dossier.id_of(entry.basin.terrain?.downstream_site))
            .column("strahler_order", |entry| entry.basin.terrain?.strahler_order)
            .column("elevation_min_m", |entry| entry.basin.terrain?.elevation_min_m)
            .column("elevation_mean_m", |entry| entry.basin.terrain?.elevation_mean_m)
            .column("elevation_max_m", |entry| entry.basin.terrain?.elevation_max_m)
            .column("mean_slope_deg", |entry| entry.basin.terrain?.mean_slope_deg)
            .column("drainage_density_km_per_km2", |entry| {
                entry.basin.terrain.map(|terrain| terrain.drainage_density_km_per_km2)
            })
            .column("longest_flow_path_km", |entry| {
                entry.basin.terrain.map(|terrain| terrain.longest_flow_path_km)
            })
            .column("fraction_in_territory", |entry| entry.basin.fraction_in_territory)
            .column("reported_area_km2", |entry| entry.site.reported_area_km2)
            .column("area_error_fraction", |entry| entry.basin.area_error_fraction)
            .column("stratification_class", |entry| entry.decision.class.as_ref())
            .column("warning_flags", |entry| joined(&entry.decision.warning_flags))
            .column("relief_m", |entry| entry.basin.terrain?.relief_m())
            .column("hypsometric_integral", |entry| entry.basin.terrain?.hypsometric_integral())
            .column("elongation_ratio", |entry| entry.basin.elongation_ratio())
            .column("centroid_lon", |entry| Some(entry.basin.centroid_degrees?.x))
            .column("centroid_lat", |entry| Some(entry.basin.centroid_degrees?.y))
            .column("record_years", |entry| entry.facts.station.record.years)
            .column("represents", |entry| entry.decision.represents)
            .column("override", |entry| entry.decision.overridden.as_ref());
        self.asked_for(columns)
    }

    /// The columns that only some campaigns have.
    fn asked_for<'r>(&self, mut columns: Columns<'r, 'a>) -> Columns<'r, 'a> {
        if self.dossier.selection.stability.is_some() {
            columns = columns.column("basin_stability", |entry| entry.stability?.share());
        }
        for (name, values) in self.dossier.attributes() {
            columns = match values.data_type() {
                DataType::Utf8 => columns.column(name, |entry| text_at(values, entry.index)),
                _ => columns.column(name, |entry| number_at(values, entry.index)),
            };
        }
        columns
    }
}

fn joined(causes: &[Cause]) -> String {
    Vec::from_iter(causes.iter().map(Cause::as_str)).join(";")
}
