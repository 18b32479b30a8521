//! Judges each basin. Each criterion reports what it finds, and its mode decides what follows from that.

mod criterion;
mod judge;
pub mod policy;
pub mod rules;

mod area;
mod confidence;
mod flow_station;
mod geology;
mod homogeneity;
pub mod influence;
mod observation;
mod piezometer;
mod record_quality;
mod snapping;
mod stability;
pub mod station_influence;
mod truncation;

use std::collections::HashSet;

use rayon::prelude::*;
use serde::Serialize;
use serde_json::{Map, Value, json};
use sitesel_base::Result;
use sitesel_config::{InputMode, Mode, SiteSelection};
use sitesel_model::basin::Basins;
use sitesel_model::candidates::CandidateSites;
use sitesel_model::check::{CheckRow, CheckTable, Status};
use sitesel_model::contract::arrow_table::ArrowTable;
use sitesel_model::contract::{ByLayer, Context, Edge, Stage, edges};
use sitesel_model::evidence::LayerHits;
use sitesel_model::expression_columns::ExpressionColumns;
use sitesel_model::index::SiteIndex;
use sitesel_model::site_table::{ColumnEdges, SiteRow, SiteTable};
use sitesel_model::verdict::{Verdict, Verdicts};
use smol_str::SmolStr;

use crate::thinning;
pub use criterion::CriterionInfo;
use criterion::{Criterion, CriterionInputs};
pub use judge::Description;
use judge::{AnyCriterion, CheckBlocks, Registration};
use rules::Rule;

/// Every criterion, in the order of evaluation. The first that rejects a site gives the reason.
static CRITERIA: &[Registration] = &[
    Registration::of::<area::Area>(),
    Registration::of::<flow_station::FlowStation>(),
    Registration::of::<piezometer::Piezometer>(),
    Registration::of::<station_influence::StationInfluence>(),
    Registration::of::<influence::Influence>(),
    Registration::of::<geology::Geology>(),
    Registration::of::<truncation::Truncation>(),
    Registration::of::<snapping::Snapping>(),
    Registration::of::<confidence::Confidence>(),
    Registration::of::<stability::Stability>(),
    Registration::of::<observation::Observation>(),
    Registration::of::<record_quality::RecordQuality>(),
    Registration::of::<homogeneity::Homogeneity>(),
];

/// The names and texts of every criterion.
pub fn all() -> impl Iterator<Item = &'static CriterionInfo> {
    CRITERIA.iter().map(|registration| &registration.info)
}

/// The mode in which a campaign runs the area criterion.
pub fn area_mode(campaign: &SiteSelection) -> Mode {
    area::policy(campaign).mode
}

/// Whether a campaign needs the DEM routed again with errors.
pub fn tries_stability(campaign: &SiteSelection) -> bool {
    stability::Stability::new(campaign).is_some()
}

/// Whether a campaign asks for a criterion that judges flow series.
pub fn judges_records(campaign: &SiteSelection) -> bool {
    record_quality::is_asked_for(campaign) || campaign.criteria.homogeneity.is_some()
}

/// The criteria that a campaign may run. `record_quality` runs unasked only if there are series. One that does not run
/// leaves its name free for a rule.
fn registered(campaign: &SiteSelection, has_series: bool) -> impl Iterator<Item = &'static Registration> {
    let runs_quality = has_series || judges_records(campaign);
    CRITERIA.iter().filter(move |registration| match registration.info.key {
        "record_quality" => runs_quality,
        key => !leaves_name_to_rule(campaign, key),
    })
}

/// Whether a criterion that is newer than the campaigns with a rule of its name gives way to such a rule.
pub fn leaves_name_to_rule(campaign: &SiteSelection, name: &str) -> bool {
    let keys = &campaign.criteria;
    match name {
        "homogeneity" => keys.homogeneity.is_none(),
        "confidence" => keys.confidence.mode.is_none() && keys.rules.iter().any(|rule| rule.name == name),
        _ => false,
    }
}

fn own_rules(campaign: &SiteSelection, has_series: bool) -> Vec<Rule> {
    let is_taken = |name: &str| {
        let mut ids = registered(campaign, has_series)
            .map(|registration| &registration.info.id)
            .chain(thinning::rules::LABELS.iter().map(|(id, _)| id));
        ids.any(|id| id.as_str() == name) || name.starts_with("rejected_") || name == "final_selection"
    };
    campaign
        .criteria
        .rules
        .iter()
        .filter_map(|keys| Rule::new(campaign, keys, is_taken(&keys.name)))
        .collect()
}

#[derive(Serialize)]
pub struct Criteria {
    /// The settings of each criterion that is evaluated, under its key.
    #[serde(rename = "criteria")]
    pub settings: Map<String, Value>,
    #[serde(skip)]
    criteria: Vec<Box<dyn AnyCriterion>>,
    #[serde(skip)]
    rules: Vec<Rule>,
    /// Whether a site's priority is a count of records or of cells. Such a count is far larger than any score.
    priority_is_derived: bool,
}

edges! {
    pub struct Inputs {
        pub candidates: Edge<CandidateSites>,
        pub basins: Edge<Basins>,
        pub layers: ByLayer<LayerHits>,
        pub columns: ColumnEdges,
    }
}

impl Criteria {
    pub fn new(campaign: &SiteSelection, has_series: bool) -> Self {
        let mut settings = Map::new();
        let mut criteria = Vec::new();
        for registration in registered(campaign, has_series) {
            if let Some(judge) = (registration.configure)(campaign) {
                settings.insert(registration.info.key.to_owned(), judge.settings());
                criteria.push(judge);
            }
        }
        let rules = own_rules(campaign, has_series);
        for rule in &rules {
            settings.entry("rules").or_insert(json!({}))[&rule.name] = json!(rule);
        }
        if rules.len() > 1 {
            let names: Vec<&str> = rules.iter().map(|rule| rule.name.as_str()).collect();
            settings.insert("order_of_rules".to_owned(), json!(names));
        }
        let mode = campaign.input.mode;
        let priority_is_derived = matches!(mode, InputMode::Hydrometry | InputMode::GeneratedCandidates);
        Self { settings, criteria, rules, priority_is_derived }
    }

    /// The criteria and the rules, in the order in which they are tested.
    pub fn describe(&self) -> Vec<Description> {
        let criteria = self.criteria.iter().map(|criterion| criterion.describe());
        criteria.chain(self.rules.iter().map(Rule::describe)).collect()
    }

    fn judge(
        &self,
        inputs: &CriterionInputs<'_>,
        columns: &ExpressionColumns<'_>,
        sites: &[SiteRow<'_>],
    ) -> Result<Vec<CheckBlocks>> {
        let mut by_criterion: Vec<CheckBlocks> = self
            .criteria
            .par_iter()
            .map(|criterion| criterion.judge(inputs, sites))
            .collect::<Result<_>>()?;
        self.apply_rules(columns, sites, &mut by_criterion)?;
        Ok(by_criterion)
    }

    /// Adds the checks of the user's rules. Preferences come last, as they are scaled to the sites that pass.
    fn apply_rules(
        &self,
        columns: &ExpressionColumns<'_>,
        sites: &[SiteRow<'_>],
        by_criterion: &mut Vec<CheckBlocks>,
    ) -> Result<()> {
        let mut rules: Vec<&Rule> = self.rules.iter().collect();
        rules.sort_by_key(|rule| rule.is_relative());
        for rule in rules {
            let mut passes = vec![true; sites.len()];
            if rule.is_relative() {
                for blocks in by_criterion.iter() {
                    for (passes, check) in passes.iter_mut().zip(blocks.iter().flat_map(ArrowTable::rows)) {
                        *passes &= !check.blocking();
                    }
                }
            }
            by_criterion.push(rule.judge(columns, sites, &passes)?);
        }
        Ok(())
    }

    fn sum_up(&self, site: SiteRow<'_>) -> Verdict {
        let counts_priority =
            !self.priority_is_derived || site.checks().all(|check| check.mode() != Mode::Score);
        let priority = if counts_priority { site.candidate().priority() } else { 0.0 };
        let mut verdict = Verdict { rank_score: priority, counts_priority, ..Verdict::default() };
        for check in site.checks() {
            if check.blocking() {
                verdict.blocking.push(check.criterion().into());
                verdict.reason.get_or_insert_with(|| site.table.reason_of(check).into_owned());
            }
            if check.status() == Status::Warning {
                verdict.warnings.push(check.criterion().into());
            }
            if let Some(points) = check.points() {
                verdict.rank_score += points;
            }
            verdict.is_class_refused |= check.blocking() && check.class().is_some();
        }
        verdict.class = class_of(site.checks());
        verdict
    }
}

fn class_of<'a>(checks: impl Iterator<Item = CheckRow<'a>>) -> Option<SmolStr> {
    let classes: Vec<&str> = checks.filter_map(|check| check.class()).collect();
    (!classes.is_empty()).then(|| classes.join(" | ").into())
}

impl Stage for Criteria {
    const NAME: &str = "criteria";
    const VERSION: u32 = 11;
    type Inputs = Inputs;
    type Output = Verdicts;

    fn run(&self, inputs: &Inputs, cx: &Context<'_>) -> Result<()> {
        let mut table =
            SiteTable::of_basins(cx, inputs.candidates, inputs.basins)?.with_measures(cx, inputs.columns)?;
        let criterion_inputs = CriterionInputs {
            cx,
            layers: &inputs.layers,
            tree: table.tree(cx, inputs.basins)?,
            crs: &table.crs,
            frame: cx.try_load(inputs.basins, Basins::FRAME)?,
        };

        let columns = ExpressionColumns::load(cx, &table, inputs.columns.user)?;
        let existing: HashSet<SiteIndex> = table.existing.iter().copied().collect();
        let (existing, judged): (Vec<SiteRow<'_>>, Vec<SiteRow<'_>>) =
            table.sites().filter(|site| site.has_basin()).partition(|site| existing.contains(&site.index));
        let by_criterion = self.judge(&criterion_inputs, &columns, &judged)?;
        cx.notice_all(by_criterion.iter().filter_map(idle_notice));

        // An existing site faces no criterion. Its checks only say which class it covers.
        let mut checks_of_existing = CheckTable::default();
        if !table.existing.is_empty() {
            let blocks = self.judge(&criterion_inputs, &columns, &existing)?;
            checks_of_existing = CheckTable::new(blocks.into_iter().flatten().collect(), table.len());
        }

        table.checks = CheckTable::new(by_criterion.into_iter().flatten().collect(), table.len());
        let save_verdicts = || {
            let mut verdicts: Vec<Verdict> = table.par_sites().map(|site| self.sum_up(site)).collect();
            for &site in &table.existing {
                verdicts[site] =
                    Verdict { class: class_of(checks_of_existing.of(site)), ..Verdict::default() };
            }
            cx.save(Verdicts::ROWS, &verdicts)
        };
        let (verdicts_saved, checks_saved) =
            rayon::join(save_verdicts, || cx.save(Verdicts::CHECKS, table.checks.blocks()));
        verdicts_saved.and(checks_saved)
    }
}

/// Says so if a criterion that should reject sites knows nothing of any.
fn idle_notice(blocks: &CheckBlocks) -> Option<String> {
    let is_idle = |check: CheckRow<'_>| {
        check.mode() == Mode::HardReject && check.status() == Status::Missing && !check.blocking()
    };
    let id = blocks.first()?.row(0).criterion();
    blocks.iter().flat_map(ArrowTable::rows).all(is_idle).then(|| {
        format!(
            "the criterion {id} is hard_reject, but no site has evidence for it, so it rejects nothing; give it \
             a layer, or its columns in the table of sites"
        )
    })
}
