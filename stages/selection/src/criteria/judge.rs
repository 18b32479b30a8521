//! Runs a criterion of any type on all sites, and applies its mode to what it finds.

use rayon::prelude::*;
use serde::Serialize;
use serde_json::{Value, json};
use sitesel_base::Result;
use sitesel_base::text::json_text;
use sitesel_config::{Mode, SiteSelection};
use sitesel_model::check::{BLOCK_CHECKS, Check, CriterionId, Family, Status};
use sitesel_model::contract::arrow_table::ArrowTable;
use sitesel_model::site_table::SiteRow;
use smol_str::SmolStr;

use super::criterion::{Criterion, CriterionInfo, CriterionInputs, Finding, Wording};
use super::policy::Policy;

/// A criterion's entry in the list of all criteria.
pub struct Registration {
    pub info: CriterionInfo,
    pub configure: fn(&SiteSelection) -> Option<Box<dyn AnyCriterion>>,
}

impl Registration {
    pub const fn of<C: Criterion>() -> Self {
        Self { info: C::INFO, configure: configure::<C> }
    }
}

fn configure<C: Criterion>(campaign: &SiteSelection) -> Option<Box<dyn AnyCriterion>> {
    let (policy, criterion) = C::new(campaign)?;
    Some(Box::new(Configured { policy, criterion }))
}

/// The checks of one criterion, in blocks, with a row for each site that is judged.
pub type CheckBlocks = Vec<ArrowTable<Check>>;

/// A criterion or a rule as a campaign applies it.
pub struct Description {
    pub id: CriterionId,
    pub policy: Policy,
    pub wording: Wording,
}

/// A criterion of any type, with its settings.
pub trait AnyCriterion: Send + Sync {
    fn settings(&self) -> Value;

    fn describe(&self) -> Description;

    fn judge<'a>(&'a self, inputs: &'a CriterionInputs<'a>, sites: &[SiteRow<'_>]) -> Result<CheckBlocks>;
}

#[derive(Serialize)]
struct Configured<C> {
    #[serde(flatten)]
    policy: Policy,
    #[serde(flatten)]
    criterion: C,
}

impl<C: Criterion> AnyCriterion for Configured<C> {
    fn settings(&self) -> Value {
        json!(self)
    }

    fn describe(&self) -> Description {
        Description { id: C::INFO.id, policy: self.policy, wording: self.criterion.wording() }
    }

    fn judge<'a>(&'a self, inputs: &'a CriterionInputs<'a>, sites: &[SiteRow<'_>]) -> Result<CheckBlocks> {
        let check_policy = CheckPolicy {
            id: C::INFO.id,
            family: C::INFO.family,
            policy: self.policy,
            rejects_unknown: C::REJECTS_UNKNOWN,
        };
        Ok(check_policy.check_all(sites, self.criterion.prepare(inputs)?))
    }
}

/// Turns the findings of one criterion, or of one rule, into checks.
pub struct CheckPolicy {
    pub id: CriterionId,
    pub family: Family,
    pub policy: Policy,
    pub rejects_unknown: bool,
}

impl CheckPolicy {
    /// `test` gives a site's finding, and the details for the audit.
    pub fn check_all<D: Serialize + PartialEq>(
        &self,
        sites: &[SiteRow<'_>],
        test: impl Fn(SiteRow<'_>) -> (Finding, D) + Sync,
    ) -> CheckBlocks {
        let check_block = |sites: &[SiteRow<'_>]| {
            // Most sites have the details of the site before, which are then not encoded again.
            let mut last_details = None;
            let mut details_json = SmolStr::default();
            let mut checks = Vec::with_capacity(sites.len());
            for &site in sites {
                let (finding, details) = test(site);
                if last_details.as_ref() != Some(&details) {
                    details_json = json_text(&details).into();
                    last_details = Some(details);
                }
                checks.push(self.apply(site, finding, details_json.clone()));
            }
            ArrowTable::of(&checks)
        };
        sites.par_chunks(BLOCK_CHECKS).map(check_block).collect()
    }

    fn apply(&self, site: SiteRow<'_>, finding: Finding, details_json: SmolStr) -> Check {
        let Policy { mode, weight, stratifies } = self.policy;
        let status = status(mode, &finding);
        let reason = match status {
            Status::Failed => finding.failure,
            Status::Warning if mode == Mode::Warning => finding.failure.or(finding.caution),
            Status::Warning => finding.caution,
            _ => None,
        };
        let lacks_evidence = self.rejects_unknown && mode == Mode::HardReject && !finding.known;
        let score = if status == Status::Scored { finding.score } else { None };
        Check {
            site: site.index,
            criterion: self.id.clone(),
            family: self.family,
            mode,
            status,
            blocking: status == Status::Failed || lacks_evidence,
            lacks_value: finding.lacks_value || !finding.known,
            value: finding.value,
            threshold: finding.threshold,
            score,
            weight: score.map(|_| weight),
            reason: reason.map_or(finding.summary, Into::into),
            rival: None,
            class: stratifies.then_some(finding.class),
            details_json: Some(details_json),
            source: finding.source,
            evidence_ref: finding.evidence_ref,
        }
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
