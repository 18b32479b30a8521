//! What a criterion is, what it may look at, and what it reports.

use serde::Serialize;
use sitesel_base::text::listed;
use sitesel_base::{Error, Result};
use sitesel_config::SiteSelection;
use sitesel_model::check::{CriterionId, Family};
use sitesel_model::contract::{ByLayer, Context, Edge};
use sitesel_model::evidence::{LayerHits, evidence_ref};
use sitesel_model::measure::Measure;
use sitesel_model::nesting::NestingTree;
use sitesel_model::overlay::Overlay;
use sitesel_model::reason::Reason;
use sitesel_model::site_table::SiteRow;
use sitesel_spatial::crs::Crs;
use sitesel_spatial::frame::Frame;
use smol_str::SmolStr;

use super::policy::Policy;

/// A test on a basin. Its fields are its settings, and they are part of the stage's cache key.
pub trait Criterion: Serialize + Sized + Send + Sync + 'static {
    const INFO: CriterionInfo;
    /// Whether `hard_reject` also rejects a site for which there is no evidence.
    const REJECTS_UNKNOWN: bool = false;

    /// What the audit files record of each check, under `evidence_json`.
    type Details: Serialize + PartialEq;

    /// Returns `None` if the campaign does not evaluate this criterion.
    fn new(campaign: &SiteSelection) -> Option<(Policy, Self)>;

    /// The criterion with its limits, for the text of the methods.
    fn wording(&self) -> Wording;

    /// Loads what all sites need, and returns the test to make on each.
    fn prepare<'a>(&'a self, inputs: &'a CriterionInputs<'a>) -> Result<impl SiteTest<Self::Details> + 'a>;
}

/// Tests one site, and returns the finding with its details.
pub trait SiteTest<D>: Fn(SiteRow<'_>) -> (Finding, D) + Sync {}

impl<D, F: Fn(SiteRow<'_>) -> (Finding, D) + Sync> SiteTest<D> for F {}

/// A criterion in plain English.
#[derive(Default)]
pub struct Wording {
    /// It follows "a site had to". `None` if no limit is set, so that no site can fail.
    pub requirement: Option<String>,
    /// The part of it that also rejects under `score` and `stratify`.
    pub veto: Option<String>,
    /// What a high score stands for.
    pub score: String,
    /// What its classes are of.
    pub classes: String,
}

/// Joins the parts of a requirement as a sentence does. Returns `None` if there are no parts.
pub fn all_of(parts: impl IntoIterator<Item = Option<String>>) -> Option<String> {
    Some(listed(&Vec::from_iter(parts.into_iter().flatten()), "and")).filter(|text| !text.is_empty())
}

/// The names and texts of a criterion.
pub struct CriterionInfo {
    pub id: CriterionId,
    pub family: Family,
    /// The table of its keys, below `criteria`.
    pub key: &'static str,
    /// The key that sets its mode, below `criteria`. `None` if its mode is fixed.
    pub mode_key: Option<&'static str>,
    /// Why it rejects a site, in a few words for legends and summaries.
    pub label: &'static str,
    /// What to change if it rejects every site.
    pub remedy: &'static str,
}

/// What a criterion may look at besides the site itself.
pub struct CriterionInputs<'a> {
    pub cx: &'a Context<'a>,
    pub layers: &'a ByLayer<LayerHits>,
    pub tree: NestingTree,
    pub crs: &'a Crs,
    /// The grid on which the basins were traced, if they were.
    pub frame: Option<Frame>,
}

impl CriterionInputs<'_> {
    /// The layer called `name`, without its shapes.
    pub fn overlay(&self, name: &str) -> Result<Overlay<'_>> {
        Overlay::load(self.cx, self.layer(name)?, &self.tree, self.crs)
    }

    /// The layer called `name`, with the shapes that distances need.
    pub fn overlay_with_shapes(&self, name: &str) -> Result<Overlay<'_>> {
        Overlay::load_with_shapes(self.cx, self.layer(name)?, &self.tree, self.crs)
    }

    fn layer(&self, name: &str) -> Result<Edge<LayerHits>> {
        self.layers.get(name).copied().ok_or_else(|| Error::internal(format!("no layer {name}")))
    }
}

/// Whether anything is known of a gauge at a site.
pub fn has_station(site: SiteRow<'_>) -> bool {
    let station = site.facts().station();
    station.id().is_some()
        || station.record().years().is_some()
        || site.basin().station_distance_km().is_some()
}

/// The id of the evidence record of a site's station.
pub fn station_ref(site: SiteRow<'_>) -> Option<String> {
    Some(evidence_ref(&["flow_station", site.id(), site.facts().station().id()?]))
}

/// The id that a site's station, or else the site, has at its source.
pub fn source_feature_id(site: SiteRow<'_>) -> Option<String> {
    site.facts().station().id().or(site.facts().source_feature_id()).map(str::to_owned)
}

/// What a criterion finds at one site, whatever its mode.
#[derive(Default)]
pub struct Finding {
    /// Whether there is any evidence.
    pub known: bool,
    /// Whether there is evidence, but too little to pass the site.
    pub inconclusive: bool,
    /// Whether the value that the limit is for is unknown, although there is other evidence.
    pub lacks_value: bool,
    /// What was found, in words.
    pub summary: Reason,
    /// Why the site fails. It is then rejected under `hard_reject`, and warned of under `warning`.
    pub failure: Option<String>,
    /// Whether the failure also rejects under `score` and `stratify`.
    pub veto: bool,
    /// A warning to give under `hard_reject` and `warning`, if the site does not fail.
    pub caution: Option<String>,
    /// The score from 0 to 1, for the mode `score`.
    pub score: Option<f64>,
    /// The site's class, for the mode `stratify`.
    pub class: SmolStr,
    pub value: Measure,
    pub threshold: Measure,
    /// The layer or the service that the evidence comes from.
    pub source: Option<SmolStr>,
    pub evidence_ref: Option<String>,
}

/// Joins the parts of a threshold or of a failure. Returns `None` if there are no parts.
pub fn joined(parts: impl IntoIterator<Item = Option<String>>) -> Option<String> {
    parts.into_iter().flatten().reduce(|all, part| format!("{all}; {part}"))
}
