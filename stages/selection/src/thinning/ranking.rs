//! Takes the sites in order of rank, and says what decided that order.

use std::collections::{BTreeSet, HashMap};

use sitesel_base::text::count;
use sitesel_config::OverlapMode;
use sitesel_model::design::RankFactor;
use sitesel_model::index::SiteIndex;

use super::decision_log::DecisionLog;
use super::inputs::ThinningInputs;
use super::overrides::ResolvedOverrides;
use super::queue::{IdOrder, Merit, Queue};

pub fn select<'a>(
    inputs: &'a ThinningInputs<'a>,
    overrides: &ResolvedOverrides,
    id_order: IdOrder,
) -> DecisionLog<'a> {
    let mut decision_log = DecisionLog::open(inputs, overrides);
    let mut queue = Queue::new(decision_log.waiting(), inputs, &decision_log.included, id_order);
    let scores_overlap = inputs.keys.overlap_mode == OverlapMode::Score;
    while let Some((site, rank_score)) =
        queue.next(|site| if scores_overlap { decision_log.selected.overlap_fraction(site) } else { 0.0 })
    {
        if decision_log.visit(site, rank_score) {
            queue.end_turn();
        }
    }
    decision_log
}

/// Says how many of the selected sites would be others if their ids were in the reverse order.
pub fn notice_of_ties(
    inputs: &ThinningInputs<'_>,
    overrides: &ResolvedOverrides,
    ranked: &DecisionLog<'_>,
) -> Option<String> {
    let (selected, rejected): (Vec<SiteIndex>, Vec<SiteIndex>) = ranked.visited[ranked.included.len()..]
        .iter()
        .partition(|&&site| ranked.decisions[site].is_selected());
    let merits: BTreeSet<Merit> = selected.iter().map(|&site| Merit::of(inputs, site)).collect();
    rejected.iter().find(|&&site| merits.contains(&Merit::of(inputs, site)))?;

    let reversed = select(inputs, overrides, IdOrder::Reversed);
    let by_id = selected.iter().filter(|&&site| reversed.decisions[site].is_rejected()).count();
    (by_id > 0).then(|| {
        format!(
            "the order of the ids decided {by_id} of the {}, as nothing else tells some sites apart; add a rule with \
             `prefer`, or set `random_seed` to draw among them",
            count(selected.len(), "selected site")
        )
    })
}

/// What put a selected site before one that it kept out: its rival, or else the last of its class to be selected.
pub fn deciding_factors(inputs: &ThinningInputs<'_>, ranked: &DecisionLog<'_>) -> BTreeSet<RankFactor> {
    let in_turn = &ranked.visited[ranked.included.len()..];
    let class_of = |site: SiteIndex| inputs.verdict(site).class();
    let mut last_of_class = HashMap::new();
    let mut factors = BTreeSet::new();
    for &site in in_turn {
        let decision = &ranked.decisions[site];
        if decision.is_selected() {
            last_of_class.insert(class_of(site), site);
            continue;
        }
        let winner = match decision.displaced_by {
            Some(rival) => {
                (class_of(rival) == class_of(site) && !ranked.included.contains(&rival)).then_some(rival)
            }
            None => last_of_class.get(&class_of(site)).copied(),
        };
        factors.extend(
            winner.map(|winner| Merit::of(inputs, winner).first_difference(&Merit::of(inputs, site))),
        );
    }
    factors
}
