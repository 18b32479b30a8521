//! Takes the sites in order of rank, and says what decided that order.

use std::collections::{BTreeSet, HashMap, HashSet};

use sitesel_base::text::count;
use sitesel_config::OverlapMode;
use sitesel_model::design::RankFactor;
use sitesel_model::index::SiteIndex;

use super::decision_log::DecisionLog;
use super::inputs::ThinningInputs;
use super::overrides::ResolvedOverrides;
use super::queue::{IdOrder, Merit, Queue};

pub fn select<'a>(inputs: &'a ThinningInputs<'a>, overrides: &ResolvedOverrides) -> DecisionLog<'a> {
    take_in_turn(inputs, DecisionLog::open(inputs, overrides), IdOrder::Alphabetical, DecisionLog::visit)
}

/// Offers each waiting site, with its score, to `visit`, which says whether it selected the site.
fn take_in_turn<'a>(
    inputs: &'a ThinningInputs<'a>,
    mut decision_log: DecisionLog<'a>,
    id_order: IdOrder,
    mut visit: impl FnMut(&mut DecisionLog<'a>, SiteIndex, f64) -> bool,
) -> DecisionLog<'a> {
    let mut queue = Queue::new(decision_log.waiting(), inputs, &decision_log.included, id_order);
    let scores_overlap = inputs.keys.overlap_mode == OverlapMode::Score;
    while let Some((site, rank_score)) =
        queue.next(|site| if scores_overlap { decision_log.selected.overlap_fraction(site) } else { 0.0 })
    {
        if visit(&mut decision_log, site, rank_score) {
            queue.end_turn();
        }
    }
    decision_log
}

/// The sites that [`select`] would reject if the ids were in the reverse order. `None` if no two sites are tied.
pub fn rejected_with_reversed_ids(
    inputs: &ThinningInputs<'_>,
    overrides: &ResolvedOverrides,
) -> Option<HashSet<SiteIndex>> {
    let decision_log = DecisionLog::open(inputs, overrides);
    let mut merits = BTreeSet::new();
    if decision_log.waiting().into_iter().all(|site| merits.insert(Merit::of(inputs, site))) {
        return None;
    }
    let mut rejected = HashSet::new();
    take_in_turn(inputs, decision_log, IdOrder::Reversed, |decision_log, site, _| {
        let fits = !decision_log.selected.check(site).iter().any(|check| check.blocking);
        if fits {
            decision_log.selected.add(site);
        } else {
            rejected.insert(site);
        }
        fits
    });
    Some(rejected)
}

/// Says how many of the selected sites would be others if their ids were in the reverse order.
pub fn notice_of_ties(
    inputs: &ThinningInputs<'_>,
    ranked: &DecisionLog<'_>,
    rejected_if_reversed: &HashSet<SiteIndex>,
) -> Option<String> {
    let (selected, rejected): (Vec<SiteIndex>, Vec<SiteIndex>) = ranked.visited[ranked.included.len()..]
        .iter()
        .partition(|&&site| ranked.decisions[site].is_selected());
    let merits: BTreeSet<Merit> = selected.iter().map(|&site| Merit::of(inputs, site)).collect();
    rejected.iter().find(|&&site| merits.contains(&Merit::of(inputs, site)))?;

    let by_id = selected.iter().filter(|site| rejected_if_reversed.contains(site)).count();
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
