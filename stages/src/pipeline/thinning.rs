//! Ranks the sites that passed the criteria and keeps the best that fit together.

mod overlap;
mod queue;
pub(crate) mod rules;

use serde::Serialize;
use serde_arrow::utils::Item;

use crate::Result;
use crate::config::{InputMode, OverlapMode, SiteSelection, SpatialSelectionKeys};
use crate::contract::part::{Part, Rows};
use crate::contract::{Context, Edge, Stage, edges};
use crate::model::basin::{Basin, Basins};
use crate::model::candidates::CandidateSites;
use crate::model::check::Status;
use crate::model::decision::{Cause, Decision, DecisionStage, Decisions, Totals};
use crate::model::site::Site;
use crate::model::verdict::{Verdict, Verdicts};
use overlap::{Footprints, Overlaps};
use queue::Queue;
use rules::{RuleDetails, Ruling, SelectedSet};

/// One row for each of [`Decisions::CHECKS`]. A row cannot be an enum, so `Item` makes it a struct.
pub(crate) const DETAILS: Part<Decisions, Rows<Item<RuleDetails>>> = Part::new("details");

edges! {
    pub struct Inputs {
        pub candidates: Edge<CandidateSites>,
        pub basins: Edge<Basins>,
        pub verdicts: Edge<Verdicts>,
    }
}

#[derive(Serialize)]
pub struct Thinning {
    spatial_selection: SpatialSelectionKeys,
    #[serde(rename = "dem_area_light.n_basins")]
    n_basins: Option<u32>,
    random_seed: Option<i64>,
}

impl Thinning {
    pub fn new(campaign: &SiteSelection) -> Self {
        let mut spatial_selection = campaign.spatial_selection.clone();
        let light = campaign.input.mode == InputMode::DemAreaLight;
        if light {
            spatial_selection.max_pairwise_basin_overlap_fraction.get_or_insert(0.1);
        }
        Self {
            spatial_selection,
            n_basins: light.then_some(campaign.dem_area_light.n_basins),
            random_seed: campaign.random_seed,
        }
    }
}

impl Stage for Thinning {
    const NAME: &str = "thinning";
    const VERSION: u32 = 3;
    type Inputs = Inputs;
    type Output = Decisions;

    fn run(&self, inputs: &Inputs, cx: &Context<'_>) -> Result<()> {
        let keys = &self.spatial_selection;
        let sites = cx.load(inputs.candidates, CandidateSites::SITES)?;
        let metric = &cx.load(inputs.candidates, CandidateSites::CRS)?.metric;
        let basins = cx.load(inputs.basins, Basins::ROWS)?;
        let verdicts = cx.load(inputs.verdicts, Verdicts::ROWS)?;
        let footprints = Footprints::load(cx, inputs.candidates, inputs.basins, sites.len())?;
        let lacks_polygon = |basin: &Basin| basin.failure.is_none() && basin.piece.is_none();
        if keys.max_pairwise_basin_overlap_fraction.is_some() && basins.iter().any(lacks_polygon) {
            cx.notice(
                "overlap is not checked for sites without a polygon; add `watershed_shp`, or set \
                 `input.delineate_from_outlets`",
            );
        }

        let mut decisions: Vec<Decision> = (0..sites.len())
            .map(|site| before_thinning(&sites[site], &basins[site], &verdicts[site]))
            .collect();
        let passed = (0..sites.len()).filter(|&site| decisions[site].is_selected());
        let mut queue = Queue::new(passed, &sites, &verdicts, self.random_seed);
        let most = keys.max_selected_sites.into_iter().chain(self.n_basins).min();
        let overlaps = Overlaps::new(&footprints, &basins, metric);
        let mut selected = SelectedSet::new(keys, most, &sites, &basins, overlaps, metric);

        let mut checks = Vec::new();
        let mut details = Vec::new();
        let mut visited = Vec::new();
        let scores_overlap = keys.overlap_mode == OverlapMode::Score;
        while let Some((site, rank_score)) =
            queue.next(|site| if scores_overlap { selected.overlap_fraction(site) } else { 0.0 })
        {
            let decision = &mut decisions[site];
            decision.rank_score = Some(rank_score);
            for mut ruling in selected.check(site) {
                record(decision, &ruling);
                ruling.check.details_row = details.len() as u32;
                checks.push(ruling.check);
                details.push(Item(ruling.details));
            }
            if decision.is_selected() {
                selected.add(site);
                queue.end_turn();
            }
            visited.push(site);
        }

        visited.sort_by_key(|&site| !decisions[site].is_selected());
        for (rank, site) in (1..).zip(visited) {
            decisions[site].rank = Some(rank);
        }
        cx.save(Decisions::TOTALS, &Totals::of(&decisions))?;
        cx.save(Decisions::ROWS, &decisions)?;
        cx.save(Decisions::CHECKS, &checks)?;
        cx.save(DETAILS, &details)
    }
}

/// The decision that delineation and the criteria give.
fn before_thinning(site: &Site, basin: &Basin, verdict: &Verdict) -> Decision {
    let identity = match site.cell {
        Some(_) => format!("{} {}", site.outlet.x, site.outlet.y),
        None => site.id.clone(),
    };
    let mut decision = Decision {
        site_id: site.id.clone(),
        identity,
        stage: DecisionStage::Selection,
        reason: "selected".to_owned(),
        warning_flags: verdict.warnings.iter().map(Cause::from).collect(),
        class: verdict.class.clone(),
        ..Decision::default()
    };
    if let Some(failure) = &basin.failure {
        decision.stage = DecisionStage::Delineation;
        decision.reason.clone_from(&failure.reason);
        decision.blocking_flags = vec![failure.into()];
    } else if let Some(reason) = &verdict.reason {
        decision.stage = DecisionStage::Criteria;
        decision.reason.clone_from(reason);
        decision.blocking_flags = verdict.blocking.iter().map(Cause::from).collect();
    }
    decision
}

/// The first rule that blocks gives the reason.
fn record(decision: &mut Decision, Ruling { check, rival, .. }: &Ruling) {
    if check.blocking {
        if decision.is_selected() {
            decision.stage = DecisionStage::SpatialSelection;
            decision.reason.clone_from(&check.reason);
            decision.displaced_by = rival.map(|rival| rival as u32);
        }
        decision.blocking_flags.push(Cause::from(&check.criterion));
    }
    if check.status == Status::Warning {
        decision.warning_flags.push(Cause::from(&check.criterion));
    }
}
