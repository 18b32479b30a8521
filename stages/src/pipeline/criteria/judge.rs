//! Runs a criterion of any type on all sites, and applies its mode to what it finds.

use rayon::prelude::*;
use serde::Serialize;
use serde_json::value::RawValue;
use serde_json::{Value, json};

use super::criterion::{About, Criterion, Finding, Subject, Surroundings};
use super::policy::Policy;
use crate::Result;
use crate::config::{Mode, SiteSelection};
use crate::contract::part::{Part, Rows};
use crate::contract::{Context, Edge};
use crate::io::write::table::raw_json;
use crate::model::check::{Check, CriterionId, Family, Status};
use crate::model::verdict::Verdicts;

/// A criterion's entry in the list of all criteria.
pub struct Registration {
    pub about: About,
    pub configure: fn(&SiteSelection) -> Option<Box<dyn Judge>>,
    pub load_details: fn(&Context<'_>, Edge<Verdicts>) -> Result<Option<AnyDetails>>,
}

type AnyDetails = Box<dyn DetailsTable>;

impl Registration {
    pub const fn of<C: Criterion>() -> Self {
        Self { about: C::ABOUT, configure: configure::<C>, load_details: load_details::<C> }
    }
}

fn configure<C: Criterion>(campaign: &SiteSelection) -> Option<Box<dyn Judge>> {
    let (policy, criterion) = C::new(campaign)?;
    Some(Box::new(Configured { policy, criterion }))
}

/// The details of one criterion's checks.
pub trait DetailsTable: Send + Sync {
    /// One row, as a JSON object.
    fn json(&self, row: usize) -> Box<RawValue>;
}

impl<D: Serialize + Send + Sync> DetailsTable for Vec<D> {
    fn json(&self, row: usize) -> Box<RawValue> {
        raw_json(&self[row])
    }
}

fn details_part<C: Criterion>() -> Part<Verdicts, Rows<C::Details>> {
    Part::named(format!("details:{}", C::ABOUT.id))
}

fn load_details<C: Criterion>(cx: &Context<'_>, verdicts: Edge<Verdicts>) -> Result<Option<AnyDetails>> {
    Ok(cx.try_load(verdicts, details_part::<C>())?.map(|rows| Box::new(rows) as AnyDetails))
}

/// A site's check, with its class if the criterion stratifies.
pub struct Judgement {
    pub check: Check,
    pub class: Option<String>,
}

/// A criterion with its settings.
pub trait Judge: Send + Sync {
    fn settings(&self) -> Value;

    /// Returns one judgement for each subject, and saves their details.
    fn judge<'a>(
        &'a self,
        surroundings: &'a Surroundings<'a>,
        subjects: &[Subject<'_>],
    ) -> Result<Vec<Judgement>>;
}

#[derive(Serialize)]
struct Configured<C> {
    #[serde(flatten)]
    policy: Policy,
    #[serde(flatten)]
    criterion: C,
}

impl<C: Criterion> Judge for Configured<C> {
    fn settings(&self) -> Value {
        json!(self)
    }

    fn judge<'a>(
        &'a self,
        surroundings: &'a Surroundings<'a>,
        subjects: &[Subject<'_>],
    ) -> Result<Vec<Judgement>> {
        let test = self.criterion.prepare(surroundings)?;
        let enforcer = Enforcer {
            id: C::ABOUT.id,
            family: C::ABOUT.family,
            policy: self.policy,
            rejects_unknown: C::REJECTS_UNKNOWN,
        };
        let judge = |(row, &subject): (usize, &Subject<'_>)| {
            let (finding, details) = test(subject);
            (enforcer.apply(finding, subject.index, row), details)
        };
        let (judgements, details): (Vec<_>, Vec<_>) = subjects.par_iter().enumerate().map(judge).unzip();
        surroundings.cx.save(details_part::<C>(), &details)?;
        Ok(judgements)
    }
}

/// Turns the findings of one criterion, or of one rule, into checks.
pub struct Enforcer {
    pub id: CriterionId,
    pub family: Family,
    pub policy: Policy,
    pub rejects_unknown: bool,
}

impl Enforcer {
    pub fn apply(&self, finding: Finding, site: usize, details_row: usize) -> Judgement {
        let Policy { mode, weight, stratifies } = self.policy;
        let status = status(mode, &finding);
        let reason = match status {
            Status::Failed => finding.failure,
            Status::Warning if mode == Mode::Warning => finding.failure.or(finding.caution),
            Status::Warning => finding.caution,
            _ => None,
        };
        let lacks_evidence = self.rejects_unknown && mode == Mode::HardReject && !finding.known;
        let score = finding.score.filter(|_| status == Status::Scored);
        let check = Check {
            site: site as u32,
            criterion: self.id.clone(),
            family: self.family,
            mode,
            status,
            blocking: status == Status::Failed || lacks_evidence,
            value: finding.value,
            threshold: finding.threshold,
            score,
            weight: score.map(|_| weight),
            reason: reason.unwrap_or(finding.summary),
            details_row: details_row as u32,
            source: finding.source,
            evidence_ref: finding.evidence_ref,
        };
        Judgement { check, class: stratifies.then_some(finding.class) }
    }
}

fn status(mode: Mode, finding: &Finding) -> Status {
    let fails = finding.failure.is_some();
    match mode {
        Mode::HardReject if fails => Status::Failed,
        Mode::HardReject | Mode::Warning if fails || finding.caution.is_some() => Status::Warning,
        Mode::HardReject | Mode::Warning if finding.known && !finding.inconclusive => Status::Passed,
        Mode::Score | Mode::Stratify if fails && finding.veto => Status::Failed,
        Mode::Score if finding.score.is_some() => Status::Scored,
        Mode::Score => Status::Missing,
        Mode::Stratify if finding.known => Status::Stratified,
        _ if finding.known => Status::Reported,
        _ => Status::Missing,
    }
}
