//! What put the selected sites before the others, as thinning recorded it.

use std::collections::BTreeSet;

use sitesel_base::text::listed;
use sitesel_config::{InputMode, Mode, OverlapMode};
use sitesel_model::design::RankFactor;
use sitesel_selection::criteria::Description;
use sitesel_selection::thinning::designs::RankUse;

use super::Run;

pub fn sentences(run: &Run<'_>, rank_use: RankUse, factors: &BTreeSet<RankFactor>) -> Vec<String> {
    let mut scores = scores(run);
    match rank_use {
        RankUse::Ignored => Vec::new(),
        RankUse::BreaksTies if scores.is_empty() => Vec::new(),
        RankUse::BreaksTies => {
            vec![format!("Among sets of that size, the search favoured {}.", listed(&scores, "and"))]
        }
        RankUse::TakesInTurn => {
            if run.campaign.spatial_selection.overlap_mode == OverlapMode::Score {
                scores.push("little overlap with the basins already taken".to_owned());
            }
            in_turn(run, &scores, factors)
        }
    }
}

fn in_turn(run: &Run<'_>, scores: &[String], factors: &BTreeSet<RankFactor>) -> Vec<String> {
    let mut sentences = Vec::new();
    match scores {
        [] => {}
        [only] => sentences.push(format!("The ranking favoured {only}.")),
        _ => sentences.push(format!("The ranking added up scores for {}.", listed(scores, "and for"))),
    }
    if factors.contains(&RankFactor::WholeBasin) {
        sentences.push("Basins that the DEM cuts short came last.".to_owned());
    }
    let tie_breaker = |factor: &RankFactor| match factor {
        RankFactor::WholeBasin | RankFactor::Score => None,
        RankFactor::Warnings => Some("to the site with fewer warnings".to_owned()),
        RankFactor::RecordLength => Some("to the longer record".to_owned()),
        RankFactor::Priority => Some(format!("to {}", priority(run))),
        RankFactor::RandomDraw => Some(format!("by a random draw (seed {})", run.campaign.random_seed?)),
        RankFactor::Id => Some("by the order of their identifiers".to_owned()),
    };
    let tie_breakers: Vec<String> = factors.iter().filter_map(tie_breaker).collect();
    if !tie_breakers.is_empty() {
        let start = if scores.is_empty() { "No score told the sites apart, so ties" } else { "Ties" };
        sentences.push(format!("{start} went {}.", tie_breakers.join(", and then ")));
    }
    sentences
}

/// What the rank score adds up.
fn scores(run: &Run<'_>) -> Vec<String> {
    let score = |criterion: &Description| match criterion.policy.weight {
        1.0 => criterion.wording.score.clone(),
        weight => format!("{} (weight {weight})", criterion.wording.score),
    };
    let scored = run.criteria.iter().filter(|criterion| criterion.policy.mode == Mode::Score);
    let mut scores: Vec<String> = scored.map(score).collect();
    let adds_priority = run.table.decided().filter(|site| site.decision().rank().is_some()).any(|site| {
        site.candidate().priority() != 0.0 && run.verdicts.row(site.index.get()).counts_priority()
    });
    if adds_priority {
        scores.push(priority(run));
    }
    scores
}

/// What gives a candidate a high priority.
fn priority(run: &Run<'_>) -> String {
    match run.campaign.input.mode {
        InputMode::DemAreaLight => {
            format!("an area close to {} km²", run.campaign.dem_area_light.target_area_km2)
        }
        InputMode::DelineatedCatchments => "a high priority in the table of sites".to_owned(),
        InputMode::Hydrometry => "a long record".to_owned(),
        InputMode::GeneratedCandidates | InputMode::PlanOnly => "a large area".to_owned(),
    }
}
