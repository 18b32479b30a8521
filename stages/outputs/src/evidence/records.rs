//! What the evidence records of every kind share.

use std::borrow::Cow;

use arrow::array::RecordBatch;
use geo::Geometry;
use serde_json::json;
use sitesel_base::Result;
use sitesel_config::{AuditScope, SiteSelection};
use sitesel_model::basin::Basins;
use sitesel_model::check::Family;
use sitesel_model::contract::{ByLayer, Context};
use sitesel_model::evidence::LayerHits;
use sitesel_model::nesting::NestingTree;
use sitesel_model::overlay::{BasinPart, Overlay};
use sitesel_model::site_table::{SiteRow, SiteTable};
use sitesel_tables::write::table::{OutputLayer, only_rows};

use crate::Edge;

/// Nested basins repeat each feature at every site below it. Beyond this many records for a layer, a feature
/// is listed only at the first site that it drains to.
const MAX_REPEATS: usize = 50_000;

pub struct EvidenceRecord<'a> {
    pub evidence_ref: String,
    /// Its id in a vector layer.
    pub feature_key: String,
    pub site: SiteRow<'a>,
    pub family: Family,
    pub criterion: &'static str,
    pub source: Option<String>,
    pub feature_id: String,
    pub feature_label: String,
    pub shape: Option<Geometry>,
}

impl<'a> EvidenceRecord<'a> {
    pub fn site_id(&self) -> &'a str {
        self.site.id()
    }
}

/// The records of one kind.
pub struct RecordSet<'a> {
    pub file: &'static str,
    pub layer: &'static str,
    pub records: Vec<EvidenceRecord<'a>>,
    /// The columns of this kind, with one row for each record.
    pub table: RecordBatch,
}

impl<'a> RecordSet<'a> {
    /// The records of the sites that the audit covers, with their rows.
    pub fn audited(&self, scope: AuditScope) -> (Vec<&EvidenceRecord<'a>>, RecordBatch) {
        let is_covered = |record: &EvidenceRecord<'_>| scope.covers(record.site.is_selected());
        let rows = only_rows(&self.table, self.records.iter().map(is_covered));
        (self.records.iter().filter(|record| is_covered(record)).collect(), rows)
    }

    /// The records that have a geometry.
    pub fn layer(&'a self) -> OutputLayer<'a> {
        let mut features = Vec::new();
        let mut skipped = Vec::new();
        for record in &self.records {
            if let Some(shape) = &record.shape {
                features.push((record.feature_key.clone(), Cow::Borrowed(shape)));
            } else if record.family == Family::Observations {
                skipped.push(json!({
                    "site_id": record.site_id(),
                    "feature_id": record.feature_id,
                    "reason": "missing_provider_location",
                }));
            }
        }
        let has_shape = self.records.iter().map(|record| record.shape.is_some());
        OutputLayer {
            name: self.layer,
            table: only_rows(&self.table, has_shape),
            features,
            members: json!({"hydromodpy_geometry_role": self.layer, "hydromodpy_skipped_observations": skipped}),
        }
    }
}

/// What records are gathered from.
#[derive(Clone, Copy)]
pub struct Sources<'s, 'a> {
    pub cx: &'s Context<'s>,
    pub layers: &'s ByLayer<LayerHits>,
    pub campaign: &'a SiteSelection,
    pub site_table: &'a SiteTable,
    pub basins: Edge<Basins>,
    pub tree: &'s NestingTree,
}

impl<'s, 'a: 's> Sources<'s, 'a> {
    /// The sites that have a basin.
    pub fn judged(self) -> impl Iterator<Item = SiteRow<'a>> {
        self.site_table.sites().filter(|site| site.has_basin())
    }

    /// Loads a layer, and decides how much of each basin its records cover.
    pub fn overlay(self, name: &str) -> Result<(Overlay<'s>, BasinPart)> {
        let overlay = Overlay::load_with_shapes(self.cx, self.layers[name], self.tree, &self.site_table.crs)?;
        let repeats: usize = self
            .judged()
            .map(|site| overlay.hits(site.basin().subbasin(), BasinPart::WholeBasin).len())
            .sum();
        let is_nested = self.tree.downhill().any(|(_, next)| next.is_some());
        if repeats <= MAX_REPEATS || !is_nested {
            return Ok((overlay, BasinPart::WholeBasin));
        }
        self.cx.notice(format!(
            "the evidence files list each feature of layer {name} only at the first site below it; \
             follow `downstream_site_id` for the others"
        ));
        Ok((overlay, BasinPart::OwnSubbasin))
    }
}

/// The features to list for a site: those in its basin, and those within `radius_km` of its outlet.
pub fn listed_features(
    overlay: &Overlay<'_>,
    site: SiteRow<'_>,
    reach: BasinPart,
    radius_km: Option<f64>,
) -> Vec<usize> {
    let mut features = overlay.inside(site.basin().subbasin(), reach);
    features.extend(overlay.near(site.outlet(), radius_km));
    features.sort_unstable();
    features.dedup();
    features
}
