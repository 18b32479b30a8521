//! How the sites that passed were thinned, and what was left.

use sitesel_base::Result;
use sitesel_base::text::{as_code, count, figure, listed};
use sitesel_config::{Design, InputMode, Mode, OverlapMode, OverlapReference, QuotaMode};
use sitesel_model::decision::{Decisions, TARGET_COUNT};
use sitesel_selection::criteria::Description;
use sitesel_selection::thinning::overlap_limit;
use sitesel_selection::thinning::rules::{NESTING, OVERLAP, QUOTA, SPACING, TWIN};

use super::references::{GONZALEZ, SCHUBERT};
use super::sites::was;
use super::{Run, criteria};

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
        sentences.push(format!("From the {} that remained, {}.", count(passed, "site"), design(run)?));
        sentences.extend(ranking(run));
        sentences.extend(classes(run));
        sentences.extend(rules(run));
    }
    sentences.push(result(run));
    sentences.extend(criteria::warnings(run));
    Ok(sentences)
}

fn design(run: &Run<'_>) -> Result<String> {
    let keys = &run.campaign.spatial_selection;
    let limits = [
        run.campaign.requested().map(|most| count(most as usize, "site")),
        keys.stop_at.as_ref().map(|stop| format!("a total {} of {}", as_code(&stop.column), stop.total)),
    ];
    let limits: Vec<String> = limits.into_iter().flatten().collect();
    let up_to = if limits.is_empty() { String::new() } else { format!(", up to {}", listed(&limits, "or")) };
    Ok(match keys.design {
        Design::Ranked => format!("catchments were taken in order of rank{up_to}"),
        Design::Optimal => {
            let is_proved = run.cx.load(run.review.edges.decisions, Decisions::DESIGN)?.proved == Some(true);
            let set = if is_proved {
                "the largest possible set"
            } else {
                "the largest set that a heuristic search found"
            };
            format!("{set} was taken{up_to}")
        }
        Design::Spread => format!(
            "a set was taken whose closest outlets were as far apart as a search could place them (after {}){up_to}",
            run.cite(GONZALEZ)
        ),
        Design::Representative => {
            let attributes: Vec<String> = keys.design_attributes.iter().map(|text| as_code(text)).collect();
            format!(
                "a representative set was taken{up_to}, by k-medoids clustering on the z-scores of {} ({})",
                listed(&attributes, "and"),
                run.cite(SCHUBERT)
            )
        }
    })
}

/// Only `ranked` and `optimal` choose by the scores.
fn ranking(run: &Run<'_>) -> Option<String> {
    let campaign = run.campaign;
    let scored: Vec<&Description> =
        run.criteria.iter().filter(|criterion| criterion.policy.mode == Mode::Score).collect();
    let score = |criterion: &&Description| match criterion.policy.weight {
        1.0 => criterion.wording.score.clone(),
        weight => format!("{} (weight {weight})", criterion.wording.score),
    };
    let mut merits: Vec<String> = scored.iter().map(score).collect();
    let has_priority = run.table.decided().any(|site| site.candidate().priority() != 0.0);
    let priority = match campaign.input.mode {
        InputMode::DemAreaLight => {
            Some(format!("an area close to {} km²", campaign.dem_area_light.target_area_km2))
        }
        InputMode::DelineatedCatchments => Some("a high priority in the table of sites".to_owned()),
        _ if !scored.is_empty() => None,
        InputMode::Hydrometry => Some("a long record".to_owned()),
        _ => Some("a large area".to_owned()),
    };
    merits.extend(priority.filter(|_| has_priority));
    if campaign.spatial_selection.overlap_mode == OverlapMode::Score
        && campaign.spatial_selection.design == Design::Ranked
    {
        merits.push("little overlap with the basins already taken".to_owned());
    }
    match (campaign.spatial_selection.design, &merits[..]) {
        (Design::Spread | Design::Representative, _) | (Design::Optimal, []) => None,
        (Design::Ranked, []) => Some(match campaign.random_seed {
            Some(seed) => {
                format!("No score told the sites apart, so ties were drawn at random (seed {seed}).")
            }
            None => {
                "No score told the sites apart, so ties went by the order of their identifiers.".to_owned()
            }
        }),
        (Design::Ranked, [only]) => Some(format!("The ranking favoured {only}.")),
        (Design::Ranked, _) => {
            Some(format!("The ranking added up scores for {}.", listed(&merits, "and for")))
        }
        (Design::Optimal, _) => {
            Some(format!("Among sets of that size, the search favoured {}.", listed(&merits, "and")))
        }
    }
}

fn classes(run: &Run<'_>) -> Option<String> {
    let classes: Vec<&String> = run
        .criteria
        .iter()
        .filter(|criterion| criterion.policy.stratifies)
        .map(|criterion| &criterion.wording.classes)
        .collect();
    let how = if run.campaign.spatial_selection.design == Design::Ranked {
        "took turns"
    } else {
        "were covered as fully as possible"
    };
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
    let quota_km = keys.spatial_quota_cell_size_km.filter(|_| keys.spatial_quota_mode == QuotaMode::Grid);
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
