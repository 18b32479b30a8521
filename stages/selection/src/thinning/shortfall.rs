//! Says so when the selection has fewer sites than were asked for, leaves a class out, or ignores an existing site.

use std::collections::BTreeMap;

use sitesel_base::text::count;
use sitesel_model::decision::{Cause, Decision, DecisionStage, TARGET_COUNT};
use sitesel_model::site::Failure;
use smol_str::SmolStr;

use super::designs::{self, RankUse};
use super::inputs::ThinningInputs;
use super::rules::{LABELS, SHORTFALLS};

const MAX_CLASSES_NAMED: usize = 8;

pub fn notices(inputs: &ThinningInputs<'_>, decisions: &[Decision]) -> Vec<String> {
    too_few(inputs, decisions)
        .into_iter()
        .chain(classes_left_out(inputs, decisions))
        .chain(existing_without_basin(decisions, inputs))
        .collect()
}

fn existing_without_basin(decisions: &[Decision], inputs: &ThinningInputs<'_>) -> Option<String> {
    let existing = inputs.table.existing.iter().filter(|&&site| decisions[site.get()].is_existing);
    let failed: Vec<_> =
        existing.filter_map(|&site| Some((site, inputs.table.site(site).basin().failure()?))).collect();
    let (first, failure) = failed.first()?;
    Some(format!(
        "found no basin for {}, which the new sites therefore ignore; for {}, {}",
        count(failed.len(), "existing site"),
        decisions[first.get()].site_id,
        failure.reason()
    ))
}

/// The cause that most of the decisions fail, with its stage and the number that it was the first to reject.
fn costliest<'a>(decisions: impl Iterator<Item = &'a Decision>) -> Option<(&'a Cause, DecisionStage, usize)> {
    let mut failing = BTreeMap::<&Cause, usize>::new();
    let mut rejected = BTreeMap::<&Cause, (DecisionStage, usize)>::new();
    for decision in decisions {
        for cause in &decision.blocking_flags {
            *failing.entry(cause).or_default() += 1;
        }
        if let Some(cause) = decision.cause().filter(|cause| cause.as_str() != Failure::OUTSIDE_TERRITORY) {
            rejected.entry(cause).or_insert((decision.stage, 0)).1 += 1;
        }
    }
    let causes = rejected.into_iter().map(|(cause, (stage, count))| (cause, stage, count));
    causes.max_by_key(|(cause, ..)| failing[cause])
}

/// What happened to the sites that a cause rejected, and what to change.
fn explain((cause, stage, count): (&Cause, DecisionStage, usize)) -> String {
    let cause = cause.as_str();
    let is_one = count == 1;
    match SHORTFALLS.iter().find(|(rule, ..)| rule.as_str() == cause) {
        Some((_, state, remedy)) => {
            format!("{count} {} {state}; {remedy}", if is_one { "was" } else { "were" })
        }
        None if stage == DecisionStage::Criteria => {
            format!("{count} failed the criterion {cause}; relax it under `criteria`")
        }
        None => format!("{count} had no basin ({cause}); see rejected_sites.csv"),
    }
}

fn too_few(inputs: &ThinningInputs<'_>, decisions: &[Decision]) -> Option<String> {
    let selected = decisions.iter().filter(|decision| decision.is_selected()).count();
    let asked = inputs.max_sites.filter(|&max_sites| selected < max_sites as usize)?;
    let Some(worst) = costliest(decisions.iter()) else {
        return Some(format!(
            "{selected} of {asked} asked: there is no other candidate; widen the territory or the bounds on area, \
             or add sites"
        ));
    };
    let mut text = format!("{selected} of {asked} asked: {}", explain(worst));
    let is_conflict = |decision: &&Decision| decision.displaced_by.is_some();
    if let Some(conflict) = costliest(decisions.iter().filter(is_conflict)) {
        if conflict.0 != worst.0 {
            text += &format!(". Also, {}", explain(conflict));
        }
        if designs::info(inputs.keys).rank_use == RankUse::TakesInTurn {
            text += ". `spatial_selection.design = \"optimal\"` may fit more";
        }
    }
    Some(text)
}

fn classes_left_out(inputs: &ThinningInputs<'_>, decisions: &[Decision]) -> Option<String> {
    let mut classes = BTreeMap::<&SmolStr, Vec<&Decision>>::new();
    for (decision, verdict) in decisions.iter().zip(inputs.verdicts.rows()) {
        if let Some(class) = decision.class.as_ref()
            && !verdict.is_class_refused()
        {
            classes.entry(class).or_default().push(decision);
        }
    }
    let all = classes.len();
    classes.retain(|_, members| members.iter().all(|decision| decision.is_rejected()));

    // What rejected the sites that came nearest to being selected says most about a class.
    let members = || classes.values().flatten().copied();
    let passed = members().filter(|decision| decision.stage == DecisionStage::SpatialSelection);
    let worst = costliest(passed).or_else(|| costliest(members()))?;
    let why = if worst.0.as_str() == TARGET_COUNT.as_str() {
        "the selection was full; ask for more sites".to_owned()
    } else {
        format!("of their sites, {}", explain(worst))
    };
    let name = |(class, members): (&&SmolStr, &Vec<&Decision>)| {
        let cause = costliest(members.iter().copied()).map_or("", |(cause, ..)| cause.as_str());
        let label = LABELS.iter().find(|(rule, _)| rule.as_str() == cause).map_or(cause, |(_, label)| label);
        format!("{class:?} ({}: {label})", count(members.len(), "site"))
    };
    let mut names: Vec<String> = classes.iter().take(MAX_CLASSES_NAMED).map(name).collect();
    if classes.len() > names.len() {
        names.push(format!("and {} more", classes.len() - names.len()));
    }
    Some(format!(
        "{} of {all} classes are covered, which leaves out {}: {why}",
        all - classes.len(),
        names.join(", ")
    ))
}
