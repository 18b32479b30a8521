//! How the sites that passed were thinned, and what was left.

use sitesel_base::Result;
use sitesel_base::text::{count, figure, listed};
use sitesel_config::{OverlapMode, OverlapReference, QuotaMode};
use sitesel_model::decision::{Decisions, TARGET_COUNT};
use sitesel_selection::thinning::designs::{self, RankUse};
use sitesel_selection::thinning::overlap_limit;
use sitesel_selection::thinning::rules::{NESTING, OVERLAP, QUOTA, SPACING, TWIN};

use super::sites::was;
use super::{Run, criteria, ranking};

pub fn sentences(run: &Run<'_>) -> Result<Vec<String>> {
    let mut sentences = Vec::new();
    let passed = run.table.sites().filter(|site| site.decision().rank().is_some()).count();
    let selected = run.table.sites().filter(|site| site.is_selected()).count();
    let is_included = |actions: &str| actions.contains("include");
    let included = run
        .table
        .sites()
        .filter(|site| site.is_selected() && site.decision().overridden().is_some_and(is_included))
        .count();
    if included > 0 {
        sentences.push(format!(
            "Whatever the criteria, {} {} included by hand.",
            count(included, "site"),
            was(included)
        ));
    }
    if passed > selected {
        let design = designs::info(&run.campaign.spatial_selection);
        let account = run.cx.load(run.review.edges.decisions, Decisions::ACCOUNT)?;
        run.cited.borrow_mut().extend(design.reference);
        sentences.push(format!("From the {} that remained, {}.", count(passed, "site"), account.method));
        sentences.extend(ranking::sentences(run, design.rank_use, &account.deciding_factors));
        sentences.extend(classes(run, design.rank_use));
        sentences.extend(rules(run));
    }
    sentences.push(result(run));
    sentences.extend(criteria::warnings(run));
    Ok(sentences)
}

fn classes(run: &Run<'_>, rank_use: RankUse) -> Option<String> {
    let classes: Vec<&String> = run
        .criteria
        .iter()
        .filter(|criterion| criterion.policy.stratifies)
        .map(|criterion| &criterion.wording.classes)
        .collect();
    let how =
        if rank_use == RankUse::TakesInTurn { "took turns" } else { "were covered as fully as possible" };
    (!classes.is_empty()).then(|| format!("The classes of {} {how}.", listed(&classes, "and of")))
}

fn rules(run: &Run<'_>) -> Vec<String> {
    let keys = &run.campaign.spatial_selection;
    let reference = match keys.overlap_reference {
        OverlapReference::SmallerBasin => "the smaller of the two",
        OverlapReference::LargerBasin => "the larger of the two",
        OverlapReference::Candidate => "its own area",
        OverlapReference::Selected => "that one's area",
    };
    let has_shapes = run.table.sites().any(|site| site.basin().subbasin().is_some());
    // Basins of one DEM overlap only if they nest.
    let may_overlap = has_shapes
        && (keys.allow_nested_basins || !run.campaign.delineates() || run.rejected_by(OVERLAP.as_str()) > 0);
    let overlap =
        overlap_limit(run.campaign).filter(|_| keys.overlap_mode == OverlapMode::HardReject && may_overlap);
    let quota_km =
        if keys.spatial_quota_mode == QuotaMode::Grid { keys.spatial_quota_cell_size_km } else { None };
    let rules = [
        (
            TWIN,
            (run.rejected_by(TWIN.as_str()) > 0)
                .then(|| "have nearly the same basin as an existing or an added site".to_owned()),
        ),
        (
            NESTING,
            (has_shapes && !keys.allow_nested_basins).then(|| "contain or lie in another's basin".to_owned()),
        ),
        (
            OVERLAP,
            overlap.map(|share| {
                format!("overlap another's basin by more than {} % of {reference}", figure(100.0 * share))
            }),
        ),
        (
            SPACING,
            keys.min_outlet_distance_km.map(|km| format!("have its outlet within {km} km of another's")),
        ),
        (
            QUOTA,
            quota_km.map(|km| {
                format!(
                    "bring a {km} km square to more than {}",
                    count(keys.spatial_quota_max_sites_per_cell as usize, "site")
                )
            }),
        ),
    ];
    let clauses: Vec<String> = rules
        .into_iter()
        .filter_map(|(rule, text)| Some(format!("{} {}", text?, run.removal(rule.as_str()))))
        .collect();

    let mut sentences = Vec::from_iter(
        (!clauses.is_empty()).then(|| format!("No selected site could {}.", listed(&clauses, "or"))),
    );
    let spare = run.rejected_by(TARGET_COUNT.as_str());
    if spare > 0 {
        sentences.push(format!(
            "With the selection full, {} {} left out.",
            count(spare, "more site"),
            was(spare)
        ));
    }
    sentences
}

fn result(run: &Run<'_>) -> String {
    let selected: Vec<_> = run.table.sites().filter(|site| site.is_selected()).collect();
    let mut areas_km2: Vec<f64> = selected.iter().filter_map(|site| site.basin().area_km2()).collect();
    areas_km2.sort_by(f64::total_cmp);
    let area = |area_km2: f64| if area_km2 < 10.0 { figure(area_km2) } else { format!("{area_km2:.0}") };
    let sizes = match areas_km2[..] {
        _ if areas_km2.len() < selected.len() => String::new(),
        [] => String::new(),
        [only] => format!(", of {} km²", area(only)),
        [smallest, .., largest] => {
            let median = areas_km2[(areas_km2.len() - 1) / 2].midpoint(areas_km2[areas_km2.len() / 2]);
            format!(", of {} to {} km² (median {} km²)", area(smallest), area(largest), area(median))
        }
    };
    format!("This gave {}{sizes}.", count(selected.len(), "catchment"))
}
