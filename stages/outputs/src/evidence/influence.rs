//! Dams, withdrawals and regulated reaches.

use serde_json::json;
use sitesel_base::Result;
use sitesel_config::InfluenceLayer;
use sitesel_model::basin::Basins;
use sitesel_model::check::Family;
use sitesel_model::evidence::{Feature, evidence_ref};
use sitesel_model::overlay::Overlay;
use sitesel_model::site_table::SiteRow;
use sitesel_selection::criteria::influence::{SeverityRule, search_radius_km};
use sitesel_spatial::geometry;
use sitesel_tables::write::table::TableBuilder;

use super::records::{EvidenceRecord, RecordSet, Sources, listed_features};

pub fn gather<'a>(sources: Sources<'_, 'a>) -> Result<RecordSet<'a>> {
    let keys = &sources.campaign.criteria.influence;
    let layers = keys
        .layers
        .iter()
        .map(|layer| Ok((layer, SeverityRule::of(layer), sources.overlay(&layer.name)?)))
        .collect::<Result<Vec<_>>>()?;
    let frame = sources.cx.try_load(sources.basins, Basins::FRAME)?;
    let radius_km = search_radius_km(keys.influence_search_radius_km, frame.as_ref());
    let mut rows = Vec::new();
    for site in sources.judged() {
        for (layer, severity, (overlay, reach)) in &layers {
            let features = listed_features(overlay, site, *reach, Some(radius_km));
            rows.extend(features.into_iter().map(|index| SiteInfluence {
                site,
                layer,
                overlay,
                index,
                major: severity.is_major(&overlay.features[index]),
            }));
        }
    }
    let table = TableBuilder::of(&rows)
        .column("site_id", |row| row.site.id())
        .column("influence_type", |row| row.layer.influence_type.as_str())
        .column("source_layer", |row| &row.layer.name)
        .column("feature_id", |row| row.feature().id.clone())
        .column("feature_label", |row| row.feature().label.clone())
        .column("severity", |row| row.feature().kind.clone())
        .column("major", |row| row.major)
        .column(
            "relation",
            |row| if row.inside() { "intersects_basin" } else { "within_outlet_search_radius" },
        )
        .column("distance_to_outlet_km", |row| row.overlay.distance_km(row.index, row.site.outlet()))
        .column("inside_basin", |row| row.site.basin().subbasin().map(|_| row.inside()))
        .column("source_path", |row| row.layer.path.to_string())
        .column("feature_index", |row| row.index as u32)
        .column("crs", |_| &sources.site_table.crs.name)
        .json("evidence_json", |row| {
            json!({
                "layer_path": row.layer.path,
                "geometry_type": row.overlay.shapes[row.index].as_ref().map(geometry::type_name),
                "major_values": row.layer.major_values,
            })
        })
        .done();
    Ok(RecordSet {
        file: "influence_evidence.jsonl",
        layer: "influence_features",
        records: rows.into_iter().map(SiteInfluence::record).collect(),
        table,
    })
}

/// One feature of a layer, at one site.
#[derive(Clone, Copy)]
struct SiteInfluence<'s, 'a> {
    site: SiteRow<'a>,
    layer: &'a InfluenceLayer,
    overlay: &'s Overlay<'s>,
    index: usize,
    major: bool,
}

impl<'s, 'a> SiteInfluence<'s, 'a> {
    fn feature(self) -> &'s Feature {
        &self.overlay.features[self.index]
    }

    fn inside(self) -> bool {
        self.overlay.holds(self.site.basin().subbasin(), self.index)
    }

    fn record(self) -> EvidenceRecord<'a> {
        let site_id = self.site.id();
        let kind = self.layer.influence_type.as_str();
        let feature = self.feature();
        EvidenceRecord {
            evidence_ref: evidence_ref(&["influence", site_id, kind, &feature.id]),
            feature_key: format!("{site_id}:{kind}:{}", feature.id),
            site: self.site,
            family: Family::AnthropicInfluence,
            criterion: "influence",
            source: Some(self.layer.name.clone()),
            feature_id: feature.id.clone(),
            feature_label: feature.label.clone(),
            shape: self.overlay.shapes[self.index].clone(),
        }
    }
}
