//! Dams, withdrawals and regulated reaches.

use super::{Kind, Record, Sources, matches};
use crate::check::{evidence_ref, object};
use crate::config::InfluenceLayer;
use crate::criteria::influence::Layer;
use crate::evidence::{Feature, Overlay};
use crate::outputs::dossier::Entry;
use crate::write::table::Table;
use crate::{Result, geometry};

pub(super) fn gather<'a>(sources: Sources<'_, 'a>) -> Result<Kind<'a>> {
    let keys = &sources.campaign.criteria.influence;
    let layers = keys
        .layers
        .iter()
        .map(|layer| Ok((layer, Layer::of(layer), sources.overlay(&layer.name)?)))
        .collect::<Result<Vec<_>>>()?;
    let mut rows = Vec::new();
    for entry in sources.judged() {
        for (layer, severity, (overlay, whole)) in &layers {
            let features = matches(overlay, entry, *whole, keys.influence_search_radius_km);
            rows.extend(features.into_iter().map(|index| Row {
                entry,
                layer,
                overlay,
                index,
                major: severity.is_major(&overlay.features[index]),
            }));
        }
    }
    let table = Table::of(&rows)
        .column("site_id", |row| &row.entry.site.id)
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
        .column("distance_to_outlet_km", |row| {
            row.overlay.distance_km(row.index, row.entry.basin.outlet.coord())
        })
        .column("inside_basin", |row| row.entry.basin.piece.map(|_| row.inside()))
        .column("source_path", |row| row.layer.path.display().to_string())
        .column("feature_index", |row| row.index as u32)
        .column("crs", |_| &sources.dossier.crs.name)
        .json("evidence_json", |row| {
            object! {
                "layer_path": row.layer.path,
                "geometry_type": row.overlay.shapes[row.index].as_ref().map(geometry::type_name),
                "major_values": row.layer.major_values,
            }
        })
        .done();
    Ok(Kind {
        file: "influence_evidence.jsonl",
        layer: "influence_features",
        records: rows.into_iter().map(Row::record).collect(),
        table,
    })
}

#[derive(Clone, Copy)]
struct Row<'s, 'a> {
    entry: Entry<'a>,
    layer: &'a InfluenceLayer,
    overlay: &'s Overlay<'s>,
    index: usize,
    major: bool,
}

impl<'s, 'a> Row<'s, 'a> {
    fn feature(self) -> &'s Feature {
        &self.overlay.features[self.index]
    }

    fn inside(self) -> bool {
        self.overlay.holds(self.entry.basin.piece, self.index)
    }

    fn record(self) -> Record<'a> {
        let site_id = &self.entry.site.id;
        let kind = self.layer.influence_type.as_str();
        let feature = self.feature();
        Record {
            evidence_ref: evidence_ref(&["influence", site_id, kind, &feature.id]),
            feature_key: format!("{site_id}:{kind}:{}", feature.id),
            site_id,
            family: "anthropic_influence",
            criterion: "influence",
            source: Some(self.layer.name.clone()),
            feature_id: feature.id.clone(),
            feature_label: feature.label.clone(),
            shape: self.overlay.shapes[self.index].clone(),
        }
    }
}
