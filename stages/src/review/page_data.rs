//! The data that the page's script reads.

use std::collections::HashMap;

use base64::Engine;
use serde::Serialize;
use serde_json::{Value, json};

use super::scene::Scene;
use crate::check::{cause_label, object};
use crate::config::{InputMode, SiteSelection};
use crate::outputs::dossier::Dossier;
use crate::outputs::explanation::Explanation;

/// Most texts repeat from site to site, so each is stored once and named by its place.
#[derive(Default)]
struct Words {
    list: Vec<String>,
    places: HashMap<String, usize>,
}

impl Words {
    fn place(&mut self, word: String) -> usize {
        *self.places.entry(word).or_insert_with_key(|word| {
            self.list.push(word.clone());
            self.list.len() - 1
        })
    }
}

#[derive(Serialize)]
struct Row<'a> {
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

pub fn encode(campaign: &SiteSelection, dossier: &Dossier, scene: &Scene) -> String {
    let mut words = Words::default();
    let mut sites = Vec::new();
    for entry in dossier.entries() {
        let told = Explanation::of(dossier, entry);
        sites.push(Row {
            id: &entry.site.id,
            label: entry.site.label.as_ref(),
            area: entry.basin.area_km2.map(|area_km2| area_km2 as f32),
            reported: entry.site.reported_area_km2.map(|area_km2| area_km2 as f32),
            score: told.rank_score.map(|score| score as f32),
            warnings: entry.decision.warning_flags.iter().map(|flag| cause_label(flag)).collect(),
            rival: entry.decision.displaced_by,
            reason: words.place(told.decision_reason),
            facts: told
                .facts
                .into_iter()
                .map(|(name, value)| [name.to_owned(), value].map(|word| words.place(word)))
                .collect(),
            checks: told.checks.iter().map(|check| check.cells().map(|word| words.place(word))).collect(),
        });
    }
    let relief = scene.relief.as_ref().map(|(corners, png)| {
        (corners, format!("data:image/png;base64,{}", base64::prelude::BASE64_STANDARD.encode(png)))
    });
    object! {
        "scene": scene,
        "relief": relief,
        "bounds": area_bounds(campaign),
        "sites": sites,
        "words": words.list,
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

/// The bars from all candidates down to the selection, in percent of the first.
pub fn funnel(scene: &Scene) -> Vec<Value> {
    let all = scene.marks.len().max(1) as f64;
    let mut left = scene.marks.len();
    let bar = |group: &super::scene::Group| {
        left -= group.count;
        json!({
            "name": group.name,
            "count": group.count,
            "colour": group.colour,
            "left": 100.0 * left as f64 / all,
            "width": 100.0 * group.count as f64 / all,
        })
    };
    scene.groups[1..].iter().chain(&scene.groups[..1]).map(bar).collect()
}
