//! The data that the page's script reads.

use std::collections::HashMap;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde::Serialize;
use serde_json::{Value, json};

use super::Review;
use super::scene::Scene;
use super::sheet::SheetPoint;
use crate::config::{InputMode, SiteSelection};
use crate::io::write::table::json_text;
use crate::model::dossier::Entry;
use crate::model::explanation::Explanation;

#[derive(Serialize)]
struct PageData<'a> {
    scene: &'a Scene,
    /// The corners of the relief, and its image as a data URL.
    relief: Option<([SheetPoint; 2], String)>,
    bounds: Vec<f64>,
    sites: Vec<PageSite<'a>>,
    words: Vec<String>,
}

/// Each `usize` is an index into [`PageData::words`].
#[derive(Serialize)]
struct PageSite<'a> {
    id: &'a str,
    label: Option<&'a String>,
    area: Option<f32>,
    reported: Option<f32>,
    score: Option<f32>,
    warnings: Vec<&'a str>,
    rival: Option<u32>,
    reason: usize,
    facts: Vec<[usize; 2]>,
    checks: Vec<[usize; 5]>,
}

/// Most texts repeat from site to site, so each is stored once.
#[derive(Default)]
struct Words {
    list: Vec<String>,
    indexes: HashMap<String, usize>,
}

impl Words {
    fn index_of(&mut self, word: String) -> usize {
        *self.indexes.entry(word).or_insert_with_key(|word| {
            self.list.push(word.clone());
            self.list.len() - 1
        })
    }
}

pub fn encode(review: &Review<'_>, scene: &Scene) -> String {
    let mut words = Words::default();
    let sites = review.dossier.entries().map(|entry| page_site(review, entry, &mut words)).collect();
    let data_url = |png| format!("data:image/png;base64,{}", BASE64_STANDARD.encode(png));
    json_text(&PageData {
        scene,
        relief: scene.relief.as_ref().map(|(corners, png)| (*corners, data_url(png))),
        bounds: area_bounds(&review.config.site_selection),
        sites,
        words: words.list,
    })
}

fn page_site<'a>(review: &Review<'_>, entry: Entry<'a>, words: &mut Words) -> PageSite<'a> {
    let explanation = Explanation::of(review.dossier, entry);
    let reason = words.index_of(explanation.decision_reason);
    let facts = explanation.facts.into_iter().map(|(name, value)| [name, value]);
    let facts = facts.map(|cells| cells.map(|word| words.index_of(word))).collect();
    let checks =
        explanation.checks.iter().map(|check| check.cells().map(|word| words.index_of(word))).collect();
    PageSite {
        id: &entry.site.id,
        label: entry.site.label.as_ref(),
        area: entry.basin.area_km2.map(|area_km2| area_km2 as f32),
        reported: entry.site.reported_area_km2.map(|area_km2| area_km2 as f32),
        score: explanation.rank_score.map(|score| score as f32),
        warnings: entry
            .decision
            .warning_flags
            .iter()
            .map(|cause| (review.cause_label)(cause.as_str()))
            .collect(),
        rival: entry.decision.displaced_by,
        reason,
        facts,
        checks,
    }
}

/// The areas at which the verdict changes.
fn area_bounds(campaign: &SiteSelection) -> Vec<f64> {
    let area = &campaign.criteria.area;
    let window = &campaign.dem_area_light;
    if campaign.input.mode == InputMode::DemAreaLight && !area.is_bounded() {
        return vec![window.min_area_km2, window.max_area_km2];
    }
    area.ranges
        .iter()
        .flat_map(|range| [range.min_area_km2, range.max_area_km2])
        .chain(area.hard_min_area_km2)
        .chain(area.hard_max_area_km2)
        .collect()
}

/// One bar for each cause of rejection, then one for the selected sites. Lengths are in percent of all sites.
pub fn funnel(scene: &Scene) -> Vec<Value> {
    let all = scene.marks.len().max(1) as f64;
    let (selected, rejected) = scene.groups.split_at(1);
    let mut remaining = scene.marks.len();
    let mut bars = Vec::new();
    for group in rejected.iter().chain(selected) {
        remaining -= group.count;
        bars.push(json!({
            "name": group.name,
            "count": group.count,
            "colour": group.colour,
            "left": 100.0 * remaining as f64 / all,
            "width": 100.0 * group.count as f64 / all,
        }));
    }
    bars
}
