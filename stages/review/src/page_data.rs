//! The data that the page's script reads.

use std::collections::HashMap;

use arrow::array::{ArrayRef, AsArray};
use arrow::datatypes::DataType;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Value, json};
use sitesel_base::Result;
use sitesel_config::{InputMode, Mode, SiteSelection};
use sitesel_model::attributes::{number_at, text_at};
use sitesel_model::basin::Basins;
use sitesel_model::check::Status;
use sitesel_model::columns::{self, Output};
use sitesel_model::confidence::Alternative;
use sitesel_model::contract::Context;
use sitesel_model::donors::Donors;
use sitesel_model::explanation::{ExplainedCheck, Explanation};
use sitesel_model::flow_measures::{Hydrograph, Hydrographs};
use sitesel_model::index::SiteIndex;
use sitesel_model::site_table::{SiteRow, SiteTable};

use crate::Review;
use crate::scene::Scene;
use crate::sheet::SheetPoint;

/// With more sites, the page has no donors for the rejected ones.
const MAX_SITES_WITH_DONORS: usize = 5000;

#[derive(Serialize, JsonSchema)]
pub struct PageData<'a> {
    scene: &'a Scene,
    bounds: Vec<f64>,
    /// Whether the score of a site is just the number of its days with a flow.
    scores_are_days: bool,
    sites: Vec<PageSite<'a>>,
    columns: Vec<PageColumn>,
    words: Vec<String>,
    hydrographs: Vec<Hydrograph>,
}

/// Each `usize` is an index into [`PageData::words`].
#[derive(Serialize, JsonSchema)]
struct PageSite<'a> {
    id: &'a str,
    label: Option<&'a str>,
    is_generated: bool,
    area: Option<f32>,
    reported: Option<f32>,
    score: Option<f32>,
    warnings: Vec<String>,
    #[schemars(with = "Option<u32>")]
    rival: Option<SiteIndex>,
    /// As `site_status` in the catalog.
    status: usize,
    reason: usize,
    facts: Vec<[usize; 2]>,
    checks: Vec<[usize; 5]>,
    /// The row of each donor, its weight in thousandths and its distance in km.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    donors: Vec<(u32, u16, f32)>,
    /// Where else its gauge might be, each with the area that it would drain.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    alternatives: Vec<(SheetPoint, f32)>,
}

/// A column that the user may show, filter, colour by or plot. It has one of the two lists.
#[derive(Serialize, JsonSchema)]
struct PageColumn {
    name: String,
    is_attribute: bool,
    numbers: Option<Vec<Option<f32>>>,
    words: Option<Vec<Option<usize>>>,
}

/// Most texts repeat from site to site, so each is stored once.
#[derive(Default)]
struct TextPool {
    list: Vec<String>,
    indexes: HashMap<String, usize>,
}

impl TextPool {
    fn index_of(&mut self, word: String) -> usize {
        *self.indexes.entry(word).or_insert_with_key(|word| {
            self.list.push(word.clone());
            self.list.len() - 1
        })
    }
}

impl<'a> PageData<'a> {
    pub fn of(cx: &Context<'_>, review: &Review<'a>, scene: &'a Scene) -> Result<Self> {
        let site_table = review.site_table;
        let mut words = TextPool::default();
        let mut sites: Vec<PageSite<'a>> =
            site_table.sites().map(|site| page_site(review, site, &mut words)).collect();
        for link in cx.try_load(review.edges.donors, Donors::LINKS)?.unwrap_or_default() {
            let site = site_table.site(SiteIndex::new(link.site as usize));
            if site_table.len() <= MAX_SITES_WITH_DONORS || site.is_selected() || site.is_existing() {
                let distance_km = (10.0 * link.distance_km).round() / 10.0;
                sites[site.index].donors.push((
                    link.donor,
                    (1000.0 * link.weight).round() as u16,
                    distance_km,
                ));
            }
        }
        for placement in cx.try_load(review.edges.basins, Basins::PLACEMENTS)?.unwrap_or_default() {
            let on_sheet =
                |other: &Alternative| (scene.sheet.point(other.outlet.coord()), other.area_km2 as f32);
            sites[placement.site as usize].alternatives =
                placement.alternatives.iter().map(on_sheet).collect();
        }
        let attributes = site_table.attributes().map(|(name, values)| (name, values.clone(), true));
        let rows: Vec<SiteRow<'_>> = site_table.sites().collect();
        let registered = columns::of_output(Output::Page, site_table).into_iter();
        let of_registry = registered.map(|column| (column.name, column.values_as_reals(&rows), false));
        let given = site_table.kept_columns_beside(|name| is_taken(site_table, name));
        let given = given.iter().map(|(name, values)| (name.as_str(), values.clone(), true));
        let filled = attributes
            .chain(given)
            .chain(of_registry)
            .filter(|(_, values, _)| values.null_count() < values.len());
        let columns = filled
            .map(|(name, values, is_attribute)| page_column(name, &values, is_attribute, &mut words))
            .collect();
        let hydrographs = cx.try_load(review.map.hydrographs, Hydrographs::ALL)?.unwrap_or_default();
        Ok(Self {
            scene,
            bounds: area_bounds(&review.config.site_selection),
            scores_are_days: review.config.site_selection.input.mode == InputMode::Hydrometry
                && site_table.sites().all(|site| site.checks().all(|check| check.mode() != Mode::Score)),
            sites,
            columns,
            words: words.list,
            hydrographs,
        })
    }
}

/// Whether the page has a column of this name that is not one of the user's.
fn is_taken(table: &SiteTable, name: &str) -> bool {
    columns::is_reserved(name)
        || columns::of_output(Output::Page, table).iter().any(|column| column.name.eq_ignore_ascii_case(name))
}

fn page_column(name: &str, values: &ArrayRef, is_attribute: bool, words: &mut TextPool) -> PageColumn {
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

fn page_site<'a>(review: &Review<'_>, site: SiteRow<'a>, words: &mut TextPool) -> PageSite<'a> {
    let explanation = Explanation::of(review.site_table, site);
    let reason = words.index_of(explanation.decision_reason);
    let status = words.index_of(site.outcome().to_owned());
    let facts =
        explanation.facts.into_iter().map(|(name, value)| [name, value].map(|word| words.index_of(word)));
    let facts = facts.collect();
    // A criterion that decides nothing and knows nothing would only bury the others.
    let applies = |check: &&ExplainedCheck| check.mode != Mode::ReportOnly || check.status != Status::Missing;
    let checks =
        explanation.checks.iter().filter(applies).map(|check| check.cells().map(|word| words.index_of(word)));
    let warnings = site
        .decision()
        .warning_flags()
        .map(|cause| (review.cause_label)(&review.config.site_selection, cause));
    PageSite {
        id: site.id(),
        label: site.candidate().label(),
        is_generated: site.is_generated(),
        area: site.basin().area_km2().map(|area_km2| area_km2 as f32),
        reported: site.candidate().reported_area_km2().map(|area_km2| area_km2 as f32),
        score: site.telling_rank().and(explanation.rank_score).map(|score| score as f32),
        warnings: warnings.collect(),
        rival: site.decision().displaced_by(),
        status,
        reason,
        facts,
        checks: checks.collect(),
        donors: Vec::new(),
        alternatives: Vec::new(),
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
    let all = scene.candidate_count().max(1) as f64;
    let (selected, rejected) = scene.decided().split_at(1);
    let mut remaining = scene.candidate_count();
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
