//! Judges each basin. Each criterion reports what it finds, and its mode decides what follows from that.

mod criterion;
mod judge;
pub mod policy;
pub mod rules;

mod area;
mod flow_station;
mod geology;
pub(crate) mod influence;
mod observation;
mod piezometer;
mod snapping;
mod stability;
pub(crate) mod station_influence;
mod truncation;

use std::collections::HashMap;

use rayon::prelude::*;
use serde::Serialize;
use serde_json::{Map, Value, json};

use crate::Result;
use crate::config::{InputMode, Mode, SiteSelection};
use crate::contract::{ByLayer, Context, Edge, Stage, edges};
use crate::model::basin::Basins;
use crate::model::candidates::CandidateSites;
use crate::model::check::{Check, CriterionId, Status};
use crate::model::columns::{ColumnEdges, SiteColumns};
use crate::model::evidence::LayerHits;
use crate::model::pieces;
use crate::model::site::{Facts, Site};

use super::thinning;
use crate::model::verdict::{Verdict, Verdicts};
pub use criterion::About;
use criterion::{Criterion, Subject, Surroundings};
pub(crate) use judge::DetailsTable;
use judge::{Judge, Judgement, Registration};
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
    Registration::of::<stability::Stability>(),
    Registration::of::<observation::Observation>(),
];

/// The names and texts of every criterion.
pub fn all() -> impl Iterator<Item = &'static About> {
    CRITERIA.iter().map(|registration| &registration.about)
}

/// The mode in which a campaign runs the area criterion.
pub fn area_mode(campaign: &SiteSelection) -> Mode {
    area::policy(campaign).mode
}

/// Whether a campaign needs the DEM routed again with errors.
pub fn tries_stability(campaign: &SiteSelection) -> bool {
    stability::Stability::new(campaign).is_some()
}

fn own_rules(campaign: &SiteSelection) -> Vec<Rule> {
    let is_taken = |name: &str| {
        let mut ids = all().map(|about| &about.id).chain(thinning::rules::LABELS.iter().map(|(id, _)| id));
        ids.any(|id| id.as_str() == name) || name.starts_with("rejected_") || name == "final_selection"
    };
    campaign
        .criteria
        .rules
        .iter()
        .filter_map(|keys| Rule::new(campaign, keys, is_taken(&keys.name)))
        .collect()
}

/// The details of the checks, by criterion. [`Check::details_row`] is an index into its table.
pub(crate) fn load_details(
    cx: &Context<'_>,
    campaign: &SiteSelection,
    verdicts: Edge<Verdicts>,
) -> Result<HashMap<CriterionId, Box<dyn DetailsTable>>> {
    let load = |registration: &Registration| {
        let table = (registration.load_details)(cx, verdicts).transpose()?;
        Some(table.map(|table| (registration.about.id.clone(), table)))
    };
    let of_rules = own_rules(campaign).into_par_iter().map(|rule| rule.load_details(cx, verdicts));
    CRITERIA.par_iter().filter_map(load).chain(of_rules).collect()
}

#[derive(Serialize)]
pub struct Criteria {
    /// The settings of each criterion that is evaluated, under its key.
    #[serde(rename = "criteria")]
    pub(crate) settings: Map<String, Value>,
    #[serde(skip)]
    judges: Vec<Box<dyn Judge>>,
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
    pub fn new(campaign: &SiteSelection) -> Self {
        let mut settings = Map::new();
        let mut judges = Vec::new();
        for registration in CRITERIA {
            if let Some(judge) = (registration.configure)(campaign) {
                settings.insert(registration.about.key.to_owned(), judge.settings());
                judges.push(judge);
            }
        }
        let rules = own_rules(campaign);
        for rule in &rules {
            settings.entry("rules").or_insert(json!({}))[&rule.name] = json!(rule);
        }
        if rules.len() > 1 {
            let names: Vec<&str> = rules.iter().map(|rule| rule.name.as_str()).collect();
            settings.insert("order_of_rules".to_owned(), json!(names));
        }
        let mode = campaign.input.mode;
        let priority_is_derived = matches!(mode, InputMode::Hydrometry | InputMode::GeneratedCandidates);
        Self { settings, judges, rules, priority_is_derived }
    }

    /// Adds the judgements of the user's rules. Preferences come last, as they are scaled to the sites that pass.
    fn apply_rules(
        &self,
        cx: &Context<'_>,
        columns: &SiteColumns<'_>,
        subjects: &[Subject<'_>],
        by_criterion: &mut Vec<Vec<Judgement>>,
    ) -> Result<()> {
        let mut rules: Vec<&Rule> = self.rules.iter().collect();
        rules.sort_by_key(|rule| rule.is_relative());
        for rule in rules {
            let passes = |row: usize| by_criterion.iter().all(|judgements| !judgements[row].check.blocking);
            let passes: Vec<bool> = (0..subjects.len()).map(passes).collect();
            by_criterion.push(rule.judge(cx, columns, subjects, &passes)?);
        }
        Ok(())
    }

    fn sum_up(&self, site: &Site, judgements: &[&Judgement]) -> Verdict {
        let checks = || judgements.iter().map(|judgement| &judgement.check);
        let id = |check: &Check| check.criterion.clone();
        let classes: Vec<&str> =
            judgements.iter().filter_map(|judgement| judgement.class.as_deref()).collect();
        let counts_priority = !self.priority_is_derived || checks().all(|check| check.mode != Mode::Score);
        let priority = if counts_priority { site.priority } else { 0.0 };
        Verdict {
            blocking: checks().filter(|check| check.blocking).map(id).collect(),
            warnings: checks().filter(|check| check.status == Status::Warning).map(id).collect(),
            reason: checks().find(|check| check.blocking).map(|check| check.reason.clone()),
            rank_score: checks().filter_map(Check::points).fold(priority, |sum, points| sum + points),
            counts_priority,
            class: (!classes.is_empty()).then(|| classes.join(" | ")),
        }
    }
}

impl Stage for Criteria {
    const NAME: &str = "criteria";
    const VERSION: u32 = 5;
    type Inputs = Inputs;
    type Output = Verdicts;

    fn run(&self, inputs: &Inputs, cx: &Context<'_>) -> Result<()> {
        let sites = cx.load(inputs.candidates, CandidateSites::SITES)?;
        let facts = cx.try_load(inputs.candidates, CandidateSites::FACTS)?.unwrap_or_default();
        let basins = cx.load(inputs.basins, Basins::ROWS)?;
        let surroundings = Surroundings {
            cx,
            layers: &inputs.layers,
            stability: inputs.columns.stability,
            tree: pieces::tree(cx, inputs.basins, sites.len())?,
            crs: cx.load(inputs.candidates, CandidateSites::CRS)?,
            frame: cx.try_load(inputs.basins, Basins::FRAME)?,
        };

        // A site without a basin is not judged.
        let no_facts = Facts::default();
        let subject = |index: usize| Subject {
            index,
            site: &sites[index],
            facts: facts.get(index).unwrap_or(&no_facts),
            basin: &basins[index],
        };
        let subjects: Vec<Subject<'_>> =
            (0..sites.len()).map(subject).filter(|subject| subject.basin.failure.is_none()).collect();
        let mut by_criterion: Vec<Vec<Judgement>> = self
            .judges
            .par_iter()
            .map(|judge| judge.judge(&surroundings, &subjects))
            .collect::<Result<_>>()?;

        let columns = SiteColumns::load(cx, inputs.columns, &sites, &facts, &basins)?;
        self.apply_rules(cx, &columns, &subjects, &mut by_criterion)?;
        cx.notice_all(by_criterion.iter().filter_map(|judgements| idle_notice(judgements)));

        let verdict = |(index, site): (usize, &Site)| {
            let judgements: Vec<&Judgement> =
                match subjects.binary_search_by_key(&index, |subject| subject.index) {
                    Ok(row) => by_criterion.iter().map(|judgements| &judgements[row]).collect(),
                    Err(_) => Vec::new(),
                };
            self.sum_up(site, &judgements)
        };
        let verdicts: Vec<Verdict> = sites.par_iter().enumerate().map(verdict).collect();
        cx.save(Verdicts::ROWS, &verdicts)?;
        cx.save(Verdicts::CHECKS, &checks_by_site(by_criterion, subjects.len()))
    }
}

/// Says so if a criterion that should reject sites knows nothing of any.
fn idle_notice(judgements: &[Judgement]) -> Option<String> {
    let is_idle =
        |check: &Check| check.mode == Mode::HardReject && check.status == Status::Missing && !check.blocking;
    let id = &judgements.first()?.check.criterion;
    judgements.iter().all(|judgement| is_idle(&judgement.check)).then(|| {
        format!(
            "the criterion {id} is hard_reject, but no site has evidence for it, so it rejects nothing; give it \
             a layer, or its columns in the table of sites"
        )
    })
}

fn checks_by_site(by_criterion: Vec<Vec<Judgement>>, sites: usize) -> Vec<Check> {
    let mut columns: Vec<_> = by_criterion.into_iter().map(Vec::into_iter).collect();
    let mut checks = Vec::with_capacity(sites * columns.len());
    for _ in 0..sites {
        checks.extend(columns.iter_mut().filter_map(Iterator::next).map(|judgement| judgement.check));
    }
    checks
}
