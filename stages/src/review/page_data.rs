//! The data that the page's script reads.

use std::collections::HashMap;

use arrow::array::{ArrayRef, AsArray};
use arrow::datatypes::DataType;
use serde::Serialize;
use serde_json::{Value, json};

use super::Review;
use super::scene::Scene;
use crate::Result;
use crate::config::{InputMode, Mode, SiteSelection};
use crate::model::attributes::{number_at, text_at};
use crate::model::check::Status;
use crate::model::dossier::{Dossier, Entry};
use crate::model::explanation::{ExplainedCheck, Explanation};
use crate::model::measures::{self, numbers, texts};
use crate::spatial::crs::{Crs, Reprojection};

/// The table has these columns of its own, and the outlet in degrees replaces the coordinates.
const NOT_OFFERED: [&str; 8] =
    ["site_id", "site_label", "x", "y", "x_outlet", "y_outlet", "x_outlet_snapped", "y_outlet_snapped"];

#[derive(Serialize)]
pub struct PageData<'a> {
    scene: &'a Scene,
    bounds: Vec<f64>,
    sites: Vec<PageSite<'a>>,
    columns: Vec<PageColumn>,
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

/// A column that the user may show, filter, colour by or plot. It has one of the two lists.
#[derive(Serialize)]
struct PageColumn {
    name: String,
    is_attribute: bool,
    numbers: Option<Vec<Option<f32>>>,
    words: Option<Vec<Option<usize>>>,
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

impl<'a> PageData<'a> {
    pub fn of(review: &Review<'a>, scene: &'a Scene) -> Result<Self> {
        let dossier = review.dossier;
        let mut words = Words::default();
        let sites = dossier.entries().map(|entry| page_site(review, entry, &mut words)).collect();
        let attributes = dossier.attributes().map(|(name, values)| (name, values.clone(), true));
        let own = own_columns(dossier)?.into_iter().map(|(name, values)| (name, values, false));
        let filled = attributes.chain(own).filter(|(_, values, _)| values.null_count() < values.len());
        let columns = filled
            .map(|(name, values, is_attribute)| page_column(name, &values, is_attribute, &mut words))
            .collect();
        Ok(Self {
            scene,
            bounds: area_bounds(&review.config.site_selection),
            sites,
            columns,
            words: words.list,
        })
    }
}

fn own_columns(dossier: &Dossier) -> Result<Vec<(&'static str, ArrayRef)>> {
    let offered = measures::names().filter(|name| !NOT_OFFERED.contains(name));
    let mut columns: Vec<_> =
        offered.filter_map(|name| Some((name, dossier.measured().column(name)?))).collect();

    let wgs84 = Crs::wgs84()?;
    let reprojection = Reprojection::new(&dossier.crs, &wgs84).ok();
    let in_degrees = |entry: Entry<'_>| {
        Some(wgs84.wrap_near(reprojection.as_ref()?.point(entry.basin.outlet.coord())?, 0.0))
    };
    let outlets: Vec<_> = dossier.entries().map(in_degrees).collect();
    let decisions = || dossier.entries().map(|entry| entry.decision);
    columns.extend([
        ("outlet_lon", numbers(outlets.iter().map(|outlet| outlet.map(|outlet| outlet.x)))),
        ("outlet_lat", numbers(outlets.iter().map(|outlet| outlet.map(|outlet| outlet.y)))),
        ("stratification_class", texts(decisions().map(|decision| decision.class.as_ref()))),
        ("represents", numbers(decisions().map(|decision| decision.represents.map(f64::from)))),
        ("override", texts(decisions().map(|decision| decision.overridden.as_ref()))),
    ]);
    Ok(columns)
}

fn page_column(name: &str, values: &ArrayRef, is_attribute: bool, words: &mut Words) -> PageColumn {
    let mut column = PageColumn { name: name.to_owned(), is_attribute, numbers: None, words: None };
    let rows = 0..values.len();
    match values.data_type() {
        DataType::Float64 => {
            column.numbers = Some(rows.map(|row| Some(number_at(values, row)? as f32)).collect())
        }
        DataType::Boolean => {
            let word = |flag: Option<bool>| Some(words.index_of(if flag? { "yes" } else { "no" }.to_owned()));
            column.words = Some(values.as_boolean().iter().map(word).collect());
        }
        _ => {
            column.words =
                Some(rows.map(|row| Some(words.index_of(text_at(values, row)?.to_owned()))).collect())
        }
    }
    column
}

fn page_site<'a>(review: &Review<'_>, entry: Entry<'a>, words: &mut Words) -> PageSite<'a> {
    let explanation = Explanation::of(review.dossier, entry);
    let reason = words.index_of(explanation.decision_reason);
    let facts =
        explanation.facts.into_iter().map(|(name, value)| [name, value].map(|word| words.index_of(word)));
    let facts = facts.collect();
    // A criterion that decides nothing and knows nothing would only bury the others.
    let applies = |check: &&ExplainedCheck| check.mode != Mode::ReportOnly || check.status != Status::Missing;
    let checks =
        explanation.checks.iter().filter(applies).map(|check| check.cells().map(|word| words.index_of(word)));
    let warnings = entry.decision.warning_flags.iter().map(|cause| (review.cause_label)(cause.as_str()));
    PageSite {
        id: &entry.site.id,
        label: entry.site.label.as_ref(),
        area: entry.basin.area_km2.map(|area_km2| area_km2 as f32),
        reported: entry.site.reported_area_km2.map(|area_km2| area_km2 as f32),
        score: explanation.rank_score.map(|score| score as f32),
        warnings: warnings.collect(),
        rival: entry.decision.displaced_by,
        reason,
        facts,
        checks: checks.collect(),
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
