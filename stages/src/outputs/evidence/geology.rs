//! The share of each class of rock in each basin.

use super::{Kind, Record, Sources};
use crate::Result;
use crate::check::{encode, evidence_ref, object};
use crate::config::GeologyLayer;
use crate::geology_basins::{self, Key};
use crate::outputs::dossier::Entry;
use crate::write::table::Table;

struct Share<'a> {
    entry: Entry<'a>,
    layer: &'a GeologyLayer,
    class: String,
    area_km2: f64,
    /// All that the layer covers of the basin.
    mapped_km2: f64,
    ids: Vec<String>,
    labels: Vec<String>,
}

pub(super) fn gather<'a>(sources: Sources<'_, 'a>) -> Result<Kind<'a>> {
    let mut shares = Vec::new();
    let mut records = Vec::new();
    for layer in &sources.campaign.criteria.geology.layers {
        let (map, whole) = sources.overlay(&layer.name)?;
        let mut cuts = geology_basins::load(sources.cx, &layer.name)?;
        let areas = map.class_areas_km2();
        for (entry, areas) in
            sources.judged().filter_map(|entry| Some((entry, &areas[entry.basin.piece? as usize])))
        {
            let site_id = &entry.site.id;
            let inside = map.inside(entry.basin.piece, whole);
            for (&class, &area_km2) in areas {
                let features = inside
                    .iter()
                    .map(|&index| &map.features[index])
                    .filter(|feature| feature.kind.as_deref() == Some(class));
                let (ids, labels): (Vec<String>, Vec<String>) =
                    features.map(|feature| (feature.id.clone(), feature.label.clone())).unzip();
                records.push(Record {
                    evidence_ref: evidence_ref(&["geology", site_id, &layer.name, class]),
                    feature_key: format!("{site_id}:{}:{class}", layer.name),
                    site_id,
                    family: "geology",
                    criterion: "geology",
                    source: Some(layer.name.clone()),
                    feature_id: ids.join(";"),
                    feature_label: class.to_owned(),
                    shape: cuts.remove(&Key { site: entry.index as u32, class: class.to_owned() }),
                });
                shares.push(Share {
                    entry,
                    layer,
                    class: class.to_owned(),
                    area_km2,
                    mapped_km2: areas.values().sum(),
                    ids,
                    labels,
                });
            }
        }
    }
    let table = Table::of(&shares.iter().collect::<Vec<_>>())
        .column("site_id", |share| &share.entry.site.id)
        .column("source_layer", |share| &share.layer.name)
        .column("geology_class", |share| share.class.clone())
        .column("area_fraction", |share| share.entry.basin.share_of(share.area_km2))
        .column("area_km2", |share| share.area_km2)
        .column("feature_count", |share| share.ids.len() as u32)
        .column("source_path", |share| share.layer.path.display().to_string())
        .json("feature_ids", |share| encode(&share.ids))
        .json("feature_labels", |share| encode(&share.labels))
        .column("crs", |_| &sources.dossier.crs.name)
        .json("evidence_json", |share| {
            object! {
                "layer_path": share.layer.path,
                "class_field": share.layer.class_field,
                "coverage_fraction": share.entry.basin.share_of(share.mapped_km2),
                "basin_area_km2": share.entry.basin.shape_km2,
            }
        })
        .done();
    Ok(Kind { file: "geology_evidence.jsonl", layer: "geology_basins", records, table })
}
