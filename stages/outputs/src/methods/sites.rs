//! Where the candidates, their outlets and their flows came from.

use sitesel_base::Result;
use sitesel_base::text::{count, figure, listed};
use sitesel_config::{InputMode, SnapStrategy, StationProvider};
use sitesel_model::candidates::CandidateSites;
use sitesel_model::overrides::Override;
use sitesel_model::references::{LEHNER, LINDSAY_NAMES};
use sitesel_model::sampling::Sampling;
use sitesel_sources::stations::source::period_of;

use super::Run;
use super::data::named;

pub fn sentences(run: &Run<'_>) -> Result<Vec<String>> {
    let added = run.table.decided().filter(|site| site.candidate().source() == Override::SOURCE).count();
    let candidates = run.table.decided().count() - added;
    let mut sentences = match run.cx.try_load(run.review.edges.candidates, CandidateSites::SAMPLING)? {
        Some(sampling) => vec![generated(run, &sampling, candidates)],
        None => vec![supplied(run, candidates)],
    };
    sentences.extend(other_tables(run));
    if added > 0 {
        sentences.push(format!("To these, {} {} added by hand.", count(added, "site"), was(added)));
    }
    let existing = run.table.len() - run.table.decided().count();
    if let Some(path) = run.campaign.input.existing_path.as_ref()
        && existing > 0
    {
        sentences.push(format!(
            "The network already had {} ({}), which faced no criterion and which the new sites were chosen to complement.",
            count(existing, "site"),
            named(path)
        ));
    }
    sentences.extend(snapping(run));
    sentences.extend(rivers_and_rounding(run));
    sentences.extend(series(run));
    Ok(sentences)
}

pub fn was(count: usize) -> &'static str {
    if count == 1 { "was" } else { "were" }
}

fn generated(run: &Run<'_>, sampling: &Sampling, candidates: usize) -> String {
    let window = &run.campaign.dem_area_light;
    let outlets = &run.campaign.outlets;
    let (min_km2, max_km2) = match sampling.target_area_km2 {
        Some(_) => (window.min_area_km2, Some(window.max_area_km2)),
        None => (outlets.min_area_km2.unwrap_or(0.0), outlets.max_area_km2),
    };
    let min_km2 = min_km2.max(sampling.stream_km2);
    let drains =
        max_km2.map_or(format!("at least {min_km2} km²"), |max_km2| format!("{min_km2} to {max_km2} km²"));
    let is_thinned =
        sampling.spacing_km.is_some() || !outlets.allow_nested_basins || candidates < sampling.eligible_cells;
    let order = match (sampling.target_area_km2, run.campaign.random_seed) {
        (Some(target_km2), _) => format!("starting from those closest to {target_km2} km²"),
        (None, Some(seed)) => format!("taken in a random order (seed {seed})"),
        (None, None) => "starting from the largest".to_owned(),
    };
    let limits = [
        Some(
            sampling
                .spacing_km
                .map_or("one on each reach".to_owned(), |km| format!("at least {} km apart", figure(km))),
        ),
        (sampling.target_area_km2.is_none() && !outlets.allow_nested_basins)
            .then(|| "none upstream of another".to_owned()),
    ];
    let limits: Vec<String> = limits.into_iter().flatten().collect();
    let is_capped = sampling.max_candidates.is_some_and(|most| candidates >= most as usize);
    let cap = if is_capped { " and stopping at that number" } else { "" };
    let order = if is_thinned { format!(", {order}{cap}") } else { String::new() };
    format!(
        "The candidates were {} on streams that drain {drains}, {}{order}.",
        count(candidates, "outlet"),
        listed(&limits, "and")
    )
}

fn supplied(run: &Run<'_>, candidates: usize) -> String {
    let input = &run.campaign.input;
    if let Some(path) =
        input.catchments_csv.as_ref().filter(|_| input.mode == InputMode::DelineatedCatchments)
    {
        let has_shapes = run.table.decided().any(|site| site.basin().subbasin().is_some());
        let basins = match &input.outlines_path {
            _ if input.delineate_from_outlets || !has_shapes => String::new(),
            Some(outlines) => format!(", whose basins were those of {}", named(outlines)),
            None => ", whose basins were taken as given".to_owned(),
        };
        return format!("The candidates were {} from {}{basins}.", count(candidates, "site"), named(path));
    }
    let sources = run.config.hydrometry.iter().flat_map(|keys| &keys.sources);
    let mut names: Vec<String> = sources
        .map(|source| match (&source.path, source.source) {
            (Some(path), StationProvider::Custom) => named(path),
            (_, provider) => provider.title().to_owned(),
        })
        .collect();
    names.dedup();
    format!("The candidates were {} from {}.", count(candidates, "gauge"), listed(&names, "and"))
}

fn other_tables(run: &Run<'_>) -> Vec<String> {
    let input = &run.campaign.input;
    let mut sentences = Vec::new();
    if run.campaign.generates_candidates() {
        return sentences;
    }
    if let Some(path) = &input.ids_path {
        sentences.push(format!("They were those listed in {}.", named(path)));
    }
    let joined: Vec<String> = input.join.iter().map(|entry| named(&entry.keys().path)).collect();
    if !joined.is_empty() {
        sentences.push(format!(
            "The columns of {} were joined to them by their identifiers.",
            listed(&joined, "and")
        ));
    }
    sentences
}

fn snapping(run: &Run<'_>) -> Option<String> {
    let keys = &run.campaign.outlets;
    let is_generated = run.campaign.generates_candidates();
    let mut given = run
        .table
        .sites()
        .filter(|site| !site.is_generated() && (!is_generated || site.is_existing()))
        .peekable();
    given.peek().filter(|_| run.campaign.delineates() && keys.snap_to_generated_stream)?;

    let first = match keys.snap_strategy {
        SnapStrategy::BdtopageThenDem => format!(
            "to the nearest mapped river within {} m, and then ",
            keys.reference_network_max_distance_m
        ),
        SnapStrategy::DemAccumulation => String::new(),
    };
    let cell = keys
        .snap_dist_m
        .map_or("a nearby stream cell".to_owned(), |reach_m| format!("a stream cell within {reach_m} m"));
    let choice = match (given.any(|site| site.candidate().reported_area_km2().is_some()), keys.snap_dist_m) {
        (true, _) => format!(
            "chosen by its distance and by the reported area of the basin, where there was one (after {})",
            run.cite(LEHNER)
        ),
        (false, Some(_)) => "the one that drains the largest area".to_owned(),
        (false, None) => "chosen by its distance and by the area that it drains".to_owned(),
    };
    let each = if is_generated { "Each existing site" } else { "Each site" };
    Some(format!("{each} was moved {first}to {cell}, {choice}."))
}

fn rivers_and_rounding(run: &Run<'_>) -> Vec<String> {
    let confidences = || run.table.sites().filter_map(|site| site.confidence());
    let mut sentences = Vec::new();
    if confidences().any(|confidence| confidence.of_neighbours().is_some()) {
        sentences.push(format!(
            "Without an area, a gauge was drawn to the stem of the nearby gauges of its river (after {}).",
            run.cite(LINDSAY_NAMES)
        ));
    }
    let keys = &run.campaign.outlets;
    let allows_for_rounding =
        run.campaign.snaps_supplied_points() && keys.snap_dist_m.is_none() && keys.position_error_m.is_none();
    if allows_for_rounding
        && run.table.sites().any(|site| site.has_basin() && site.facts().rounded_to_deg().is_some())
    {
        sentences.push("The search was wider where the coordinates looked rounded.".to_owned());
    }
    sentences
}

fn series(run: &Run<'_>) -> Option<String> {
    let gauged = run.table.decided().filter(|site| site.has_flow_values()).count();
    let source =
        run.campaign.records.path.as_ref().map(|path| format!(" in {}", named(path))).unwrap_or_default();
    let period = period_of(run.config)
        .map(|(start, end)| format!(", and were used from {start} to {end}"))
        .unwrap_or_default();
    (gauged > 0).then(|| {
        format!(
            "Flow series were found{source} for {}{period}; gaps were not filled.",
            count(gauged, "candidate")
        )
    })
}
