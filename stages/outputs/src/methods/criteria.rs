//! What removed sites before thinning, and what they were warned of.

use sitesel_base::text::as_text;
use sitesel_base::text::{count, listed};
use sitesel_config::Mode;
use sitesel_model::check::Status;
use sitesel_model::decision::{DecisionStage, OVERRIDE};
use sitesel_model::site::Failure;
use sitesel_selection::criteria::Description;

use super::Run;
use super::sites::was;

pub fn sentences(run: &Run<'_>) -> Vec<String> {
    let mut sentences = Vec::new();
    sentences.extend(set_aside(run));

    let clause = |criterion: &Description| {
        let Description { id, policy, wording } = criterion;
        let requirement = match policy.mode {
            Mode::HardReject => wording.requirement.as_ref(),
            Mode::Score | Mode::Stratify => wording.veto.as_ref(),
            Mode::Warning | Mode::ReportOnly => None,
        };
        let is_idle =
            run.rejected_by(id.as_str()) == 0 && (requirement.is_none() || !has_evidence(run, criterion));
        let fallback = format!("have evidence for the criterion {}", as_text(id.as_str()));
        (!is_idle).then(|| format!("{} {}", requirement.unwrap_or(&fallback), run.removal(id.as_str())))
    };
    match &Vec::from_iter(run.criteria.iter().filter_map(clause))[..] {
        [] => {}
        [only] => sentences.push(format!("A site had to {only}.")),
        several => {
            let numbered: Vec<String> =
                ('a'..).zip(several).map(|(letter, text)| format!("({letter}) {text}")).collect();
            sentences.push(format!("A site had to {}.", numbered.join("; ")));
            sentences.push("Each is counted under the first of these tests that it failed.".to_owned());
        }
    }
    sentences.extend(untested(run));
    sentences
}

/// A protocol's reader would otherwise take each of its criteria to have been applied.
fn untested(run: &Run<'_>) -> Option<String> {
    run.campaign.protocol.as_ref()?;
    let was_untested = |criterion: &&Description| {
        criterion.policy.mode == Mode::HardReject
            && run.rejected_by(criterion.id.as_str()) == 0
            && !has_evidence(run, criterion)
    };
    let names: Vec<String> =
        run.criteria.iter().filter(was_untested).map(|criterion| as_text(criterion.id.as_str())).collect();
    (!names.is_empty()).then(|| format!("For lack of data, no site was tested for {}.", listed(&names, "or")))
}

fn has_evidence(run: &Run<'_>, criterion: &Description) -> bool {
    let mut checks = run.table.sites().flat_map(|site| site.checks());
    checks.any(|check| check.criterion() == criterion.id.as_str() && check.status() != Status::Missing)
}

/// The sites that the user excluded, and those that had no basin to judge.
fn set_aside(run: &Run<'_>) -> Option<String> {
    let has_no_basin = |cause: &str| {
        run.table.sites().any(|site| {
            site.decision().cause() == Some(cause) && site.decision().stage() == DecisionStage::Delineation
        })
    };
    let clause = |&(cause, sites): &(&str, usize)| {
        let why = match cause {
            _ if cause == OVERRIDE.as_str() => format!("{} excluded by hand", was(sites)),
            Failure::OUTSIDE_TERRITORY => "lay outside the study area".to_owned(),
            Failure::NO_RECORD => "had no flow record".to_owned(),
            Failure::STATION_SPACING => {
                let km = run.campaign.outlets.min_distance_between_outlets_km.unwrap_or(0.0);
                format!("lay within {km} km of a gauge with a longer record")
            }
            Failure::NOT_DELINEATED => "could not be delineated".to_owned(),
            _ if has_no_basin(cause) => format!("had the status {}", as_text(cause)),
            _ => return None,
        };
        Some(format!("{sites} {why}"))
    };
    let clauses: Vec<String> = run.steps.iter().filter_map(clause).collect();
    (!clauses.is_empty()).then(|| format!("Of the candidates, {}.", listed(&clauses, "and")))
}

/// For each warning, the selected sites that were kept in spite of it.
pub fn warnings(run: &Run<'_>) -> Option<String> {
    let clause = |Description { id, policy, wording }: &Description| {
        let selected = run.table.sites().filter(|site| site.is_selected());
        let warned =
            selected.filter(|site| site.decision().warning_flags().any(|flag| flag == id.as_str())).count();
        let what = match (&wording.requirement, policy.mode) {
            (Some(requirement), Mode::Warning) => format!("that did not {requirement}"),
            _ => format!(
                "with the warning \"{}\"",
                as_text(&(run.review.cause_label)(run.campaign, id.as_str()))
            ),
        };
        (warned > 0).then(|| format!("{} {what}", count(warned, "site")))
    };
    let clauses: Vec<String> = run.criteria.iter().filter_map(clause).collect();
    (!clauses.is_empty()).then(|| format!("The selection includes {}.", listed(&clauses, "and")))
}
