//! Judges each basin. A criterion says what it finds; its mode decides here what comes of that.

mod area;
mod flow_station;
mod geology;
pub(crate) mod influence;
mod observation;
mod piezometer;
mod rule;
mod snapping;
pub(crate) mod station_influence;
mod truncation;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use rule::Rule;
pub use rule::{canonical_name, mode_of};

use crate::artifact::{Part, Rows};
use crate::check::{Check, Status};
use crate::config::{InputMode, Mode, SiteSelection};
use crate::crs::Crs;
use crate::delineation::{BASINS, Basin, pieces};
use crate::nesting::Tree;
use crate::site::{Facts, Site};
use crate::{Context, Result, Stage, candidates};

/// By site, then in the order of evaluation.
pub(crate) const CHECKS: Part<Rows<Check>> = Part::new(Criteria::NAME, "checks");
/// One a site.
pub(crate) const VERDICTS: Part<Rows<Verdict>> = Part::new(Criteria::NAME, "verdicts");

/// Declares the criteria in their order of evaluation, each under its place in the configuration.
macro_rules! criteria {
    ($($module:ident::$kind:ident at $key:literal,)*) => {
        /// `None` for a criterion that is not evaluated.
        #[derive(Serialize)]
        struct All {
            $(#[serde(rename = $key)] $module: Option<Ruled<$module::$kind>>,)*
        }

        impl All {
            fn new(campaign: &SiteSelection) -> Self {
                Self { $($module: $module::$kind::new(campaign).map(|(rule, criterion)| Ruled { rule, criterion }),)* }
            }

            fn judges<'a>(&'a self, scene: &'a Scene<'a>) -> Result<Vec<Judge<'a>>> {
                [$(self.$module.as_ref().map(|ruled| ruled.judge(scene)),)*].into_iter().flatten().collect()
            }
        }
    };
}

criteria! {
    area::Area at "area",
    flow_station::FlowStation at "observations.flow_station",
    piezometer::Piezometer at "observations.piezometer",
    station_influence::StationInfluence at "observations.station_influence",
    influence::Influence at "influence",
    geology::Geology at "geology",
    truncation::Truncation at "truncation",
    snapping::Snapping at "snapping",
    observation::Observation at "observations.primary",
}

/// A test on a basin. Its fields are its settings, and part of the stage's key.
trait Criterion: Sized + Sync {
    const ID: &str;
    const FAMILY: &str;

    fn new(campaign: &SiteSelection) -> Option<(Rule, Self)>;

    /// Loads what it needs once, and gives the test to make on each site.
    fn prepare<'a>(&'a self, scene: &'a Scene<'a>) -> Result<impl Fn(Subject<'_>) -> Finding + Sync + 'a>;
}

/// What criteria may consult beside the site itself.
struct Scene<'a> {
    cx: &'a Context<'a>,
    tree: Tree,
    crs: Crs,
}

#[derive(Clone, Copy)]
struct Subject<'a> {
    site: &'a Site,
    facts: &'a Facts,
    basin: &'a Basin,
}

/// What a criterion finds, whatever its mode.
#[derive(Default)]
struct Finding {
    /// Whether there is any evidence.
    known: bool,
    /// There is evidence, but it settles nothing.
    inconclusive: bool,
    /// What was found, in words.
    summary: String,
    /// Rejects under `hard_reject`, and warns under `warning`.
    failure: Option<String>,
    /// Rejects under `score` and `stratify` too.
    veto: bool,
    /// Warns under `hard_reject` and `warning`.
    caution: Option<String>,
    score: Option<f64>,
    class: String,
    /// The fields of [`Check`] of the same names.
    value: String,
    threshold: String,
    evidence: String,
    source: Option<String>,
    evidence_ref: Option<String>,
}

#[derive(Serialize)]
struct Ruled<C> {
    #[serde(flatten)]
    rule: Rule,
    #[serde(flatten)]
    criterion: C,
}

/// Gives a site's check, and its class if the criterion stratifies.
type Judge<'a> = Box<dyn Fn(Subject<'_>) -> (Check, Option<String>) + Sync + 'a>;

impl<C: Criterion> Ruled<C> {
    fn judge<'a>(&'a self, scene: &'a Scene<'a>) -> Result<Judge<'a>> {
        let find = self.criterion.prepare(scene)?;
        let Rule { mode, weight, stratifies } = self.rule;
        Ok(Box::new(move |subject| {
            let found = find(subject);
            let (status, reason) = match (mode, found.failure, found.caution) {
                (Mode::HardReject, Some(failure), _) => (Status::Failed, failure),
                (Mode::Score | Mode::Stratify, Some(failure), _) if found.veto => (Status::Failed, failure),
                (Mode::Warning, Some(trouble), _) | (Mode::HardReject | Mode::Warning, _, Some(trouble)) => {
                    (Status::Warning, trouble)
                }
                (Mode::Score, ..) if found.score.is_some() => (Status::Scored, found.summary),
                (Mode::Stratify, ..) if found.known => (Status::Stratified, found.summary),
                (Mode::HardReject | Mode::Warning, ..) if found.known && !found.inconclusive => {
                    (Status::Passed, found.summary)
                }
                _ => (
                    if found.known && mode != Mode::Score { Status::Reported } else { Status::Missing },
                    found.summary,
                ),
            };
            // Nothing can be asked of a basin without an area, so that alone blocks while missing.
            let blocking = status == Status::Failed
                || (C::ID == area::Area::ID && mode == Mode::HardReject && !found.known);
            let score = found.score.filter(|_| status == Status::Scored);
            let check = Check {
                site: 0,
                id: C::ID.to_owned(),
                family: C::FAMILY.to_owned(),
                mode,
                status,
                blocking,
                value: found.value,
                threshold: found.threshold,
                score,
                weight: score.map(|_| weight),
                reason,
                evidence: found.evidence,
                source: found.source,
                evidence_ref: found.evidence_ref,
            };
            (check, stratifies.then_some(found.class))
        }))
    }
}

/// All the criteria on one site, summed up.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Verdict {
    pub blocking_flags: Vec<String>,
    pub warning_flags: Vec<String>,
    /// That of the first blocking criterion.
    pub reason: Option<String>,
    pub rank_score: f64,
    /// Whether the site's priority is part of that score, rather than a tie-break.
    pub counts_priority: bool,
    pub class: Option<String>,
}

#[derive(Serialize)]
pub struct Criteria {
    criteria: All,
    /// A record count or an accumulation, which would drown any score.
    priority_is_derived: bool,
}

impl Criteria {
    pub fn new(campaign: &SiteSelection) -> Self {
        Self {
            criteria: All::new(campaign),
            priority_is_derived: matches!(
                campaign.input.mode,
                InputMode::Hydrometry | InputMode::GeneratedCandidates
            ),
        }
    }
}

impl Stage for Criteria {
    const NAME: &str = "criteria";
    const VERSION: u32 = 1;

    fn run(&self, cx: &Context<'_>) -> Result<()> {
        let sites = cx.load(candidates::SITES)?;
        let basins = cx.load(BASINS)?;
        let facts = cx.try_load(candidates::FACTS)?.unwrap_or_default();
        let scene = Scene { cx, tree: pieces::tree(cx, &basins)?, crs: cx.load(candidates::CRS)? };
        let judges = self.criteria.judges(&scene)?;
        let no_facts = Facts::default();
        let (verdicts, checks): (Vec<Verdict>, Vec<Vec<Check>>) = (sites.par_iter().zip(&basins).enumerate())
            .map(|(index, (site, basin))| {
                let subject = Subject { site, basin, facts: facts.get(index).unwrap_or(&no_facts) };
                let judged = judges.iter().filter(|_| basin.failure.is_none()).map(|judge| judge(subject));
                let (checks, classes): (Vec<Check>, Vec<Option<String>>) =
                    judged.map(|(check, class)| (Check { site: index as u32, ..check }, class)).unzip();
                (self.sum_up(site, &checks, classes.into_iter().flatten().collect()), checks)
            })
            .unzip();
        cx.save(VERDICTS, &verdicts)?;
        cx.save(CHECKS, &checks.into_iter().flatten().collect::<Vec<_>>())
    }
}

impl Criteria {
    fn sum_up(&self, site: &Site, checks: &[Check], classes: Vec<String>) -> Verdict {
        let ids =
            |test: fn(&&Check) -> bool| checks.iter().filter(test).map(|check| check.id.clone()).collect();
        let counts_priority =
            !self.priority_is_derived || checks.iter().all(|check| check.mode != Mode::Score);
        let priority = if counts_priority { site.priority } else { 0.0 };
        Verdict {
            blocking_flags: ids(|check| check.blocking),
            warning_flags: ids(|check| check.status == Status::Warning),
            reason: checks.iter().find(|check| check.blocking).map(|check| check.reason.clone()),
            rank_score: checks.iter().filter_map(Check::points).fold(priority, |sum, points| sum + points),
            counts_priority,
            class: (!classes.is_empty()).then(|| classes.join(" | ")),
        }
    }
}

/// Joins the parts of a threshold or of a failure, if there are any.
fn joined(parts: impl IntoIterator<Item = Option<String>>) -> Option<String> {
    parts.into_iter().flatten().reduce(|all, part| format!("{all}; {part}"))
}
