//! The share of each class of rock in each basin.

use std::collections::BTreeMap;

use serde_json::json;
use sitesel_base::Result;
use sitesel_config::GeologyLayer;
use sitesel_model::check::Family;
use sitesel_model::contract::ByLayer;
use sitesel_model::evidence::evidence_ref;
use sitesel_model::products::{CutKey, GeologyCuts};
use sitesel_model::site_table::SiteRow;
use sitesel_tables::write::table::TableBuilder;

use super::records::{EvidenceRecord, RecordSet, Sources};

struct RockShare<'a> {
    site: SiteRow<'a>,
    layer: &'a GeologyLayer,
    class: String,
    area_km2: f64,
    /// All that the layer covers of the basin.
    mapped_km2: f64,
    ids: Vec<String>,
    labels: Vec<String>,
}

/// `all_cuts` is empty if the campaign writes no vector layers.
pub fn gather<'a>(sources: Sources<'_, 'a>, all_cuts: &ByLayer<GeologyCuts>) -> Result<RecordSet<'a>> {
    let mut shares = Vec::new();
    let mut records = Vec::new();
    for layer in &sources.campaign.criteria.geology.layers {
        let (map, reach) = sources.overlay(&layer.name)?;
        let mut cuts = match all_cuts.get(&layer.name) {
            Some(&edge) => GeologyCuts::load(sources.cx, edge)?,
            None => BTreeMap::new(),
        };
        let areas = map.class_areas_km2();
        for site in sources.judged() {
            let Some(subbasin) = site.basin().subbasin() else { continue };
            let areas = &areas[subbasin as usize];
            let site_id = site.id();
            let inside = map.inside(site.basin().subbasin(), reach);
            for (&class, &area_km2) in areas {
                let features = inside
                    .iter()
                    .map(|&index| &map.features[index])
                    .filter(|feature| feature.kind.as_deref() == Some(class));
                let (ids, labels): (Vec<String>, Vec<String>) =
                    features.map(|feature| (feature.id.clone(), feature.label.clone())).unzip();
                records.push(EvidenceRecord {
                    evidence_ref: evidence_ref(&["geology", site_id, &layer.name, class]),
                    feature_key: format!("{site_id}:{}:{class}", layer.name),
                    site,
                    family: Family::Geology,
                    criterion: "geology",
                    source: Some(layer.name.clone()),
                    feature_id: ids.join(";"),
                    feature_label: class.to_owned(),
                    shape: cuts.remove(&CutKey { site: site.index, class: class.to_owned() }),
                });
                shares.push(RockShare {
                    site,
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
    let table = TableBuilder::of(&shares.iter().collect::<Vec<_>>())
        .column("site_id", |share| share.site.id())
        .column("source_layer", |share| &share.layer.name)
        .column("geology_class", |share| share.class.clone())
        .column("area_fraction", |share| share.site.basin().share_of(share.area_km2))
        .column("area_km2", |share| share.area_km2)
        .column("feature_count", |share| share.ids.len() as u32)
        .column("source_path", |share| share.layer.path.to_string())
        .json("feature_ids", |share| &share.ids)
        .json("feature_labels", |share| &share.labels)
        .column("crs", |_| &sources.site_table.crs.name)
        .json("evidence_json", |share| {
            json!({
                "layer_path": share.layer.path,
                "class_field": share.layer.class_field,
                "coverage_fraction": share.site.basin().share_of(share.mapped_km2),
                "basin_area_km2": share.site.basin().shape_km2(),
            })
        })
        .done();
    Ok(RecordSet { file: "geology_evidence.jsonl", layer: "geology_basins", records, table })
}
