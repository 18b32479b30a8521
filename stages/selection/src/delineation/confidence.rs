//! The probability that the basin of a point without a reported area is right.
//!
//! It is a logistic model of how well the cells near the point agree on the area, on this routing and on others.
//! docs/reference/methods.md says what it was fitted to, and how it does elsewhere.

use rayon::prelude::*;
use serde::Serialize;
use sitesel_base::Result;
use sitesel_base::text::{count, figure, listed};
use sitesel_config::SiteSelection;
use sitesel_model::basin::Basins;
use sitesel_model::candidates::CandidateSites;
use sitesel_model::confidence::{Confidence, Confidences, Placement, PointsWithoutArea};
use sitesel_model::contract::{Context, Edge, Stage, edges};
use sitesel_model::index::SiteIndex;
use sitesel_model::overrides::Override;
use sitesel_model::routing::{Directions, DrainedCells, Flow, Routing};
use sitesel_model::site_table::{SiteRow, SiteTable};
use sitesel_model::stability::{PerturbedStreams, Realization};
use sitesel_spatial::frame::Frame;

use super::Delineation;
use super::placing::SnapSettings;
use super::snapping::{COARSE_CELL_M, DOUBTING_ERROR_M, Snapper, cell_m, rounding_error_m};

/// Without a DEM, this share of a basin is taken to have a slope under 2 %.
const USUAL_GENTLE_SHARE: f64 = 0.2;
/// Another routing with less agreement than this is told as a doubt. So is a basin with more gentle ground than this.
const WEAK_AGREEMENT: f64 = 0.3;
const MOSTLY_GENTLE: f64 = 0.4;

/// Says whether the other conditioning is needed. Its result outlives most edits to the sites, and so does that routing.
#[derive(Serialize)]
pub struct FindPointsWithoutArea;

impl Stage for FindPointsWithoutArea {
    const NAME: &str = "points_without_area";
    const VERSION: u32 = 1;
    const USES_GDAL: bool = false;
    type Inputs = Edge<CandidateSites>;
    type Output = PointsWithoutArea;

    fn run(&self, &candidates: &Edge<CandidateSites>, cx: &Context<'_>) -> Result<()> {
        let sites = cx.load(candidates, CandidateSites::SITES)?;
        let edits = cx.try_load(candidates, CandidateSites::EDITS)?.unwrap_or_default();
        let any = sites.rows().enumerate().any(|(index, site)| {
            site.failure().is_none()
                && site.reported_area_km2().is_none()
                && !edits.is_pinned(SiteIndex::new(index))
        });
        cx.save(PointsWithoutArea::ANY, &any)
    }
}

#[derive(Serialize)]
pub struct BasinConfidence(Delineation);

edges! {
    /// With neither of the last two, the routing in use is the only witness.
    pub struct ConfidenceInputs {
        pub candidates: Edge<CandidateSites>,
        pub basins: Edge<Basins>,
        pub other_routing: Option<Routing>,
        pub realizations: Option<Edge<PerturbedStreams>>,
    }
}

impl BasinConfidence {
    pub fn new(campaign: &SiteSelection, overrides: &[Override]) -> Self {
        Self(Delineation::new(campaign, overrides))
    }
}

/// How well other routings agree with a basin.
#[derive(Clone, Copy)]
enum OtherAgreement {
    None,
    OfOtherConditioning(f64),
    /// The mean over the perturbed DEMs.
    OfRealizations(f64),
}

impl Stage for BasinConfidence {
    const NAME: &str = "confidence";
    const VERSION: u32 = 1;
    type Inputs = ConfidenceInputs;
    type Output = Confidences;

    fn run(&self, inputs: &ConfidenceInputs, cx: &Context<'_>) -> Result<()> {
        let table = SiteTable::of_basins(cx, inputs.candidates, inputs.basins)?;
        let mut confidences = vec![Confidence::default(); table.len()];
        if let Some(placements) = cx.try_load(inputs.basins, Basins::PLACEMENTS)? {
            let frame = cx.load(inputs.basins, Basins::FRAME)?;
            let trial =
                Trial { frame: &frame, table: &table, placements: &placements, settings: self.0.placement() };
            for (placement, other) in placements.iter().zip(trial.on_other_routings(cx, inputs)?) {
                let site = trial.site(placement);
                confidences[site.index] = Confidence {
                    probability: Some(probability(site, placement, other, cell_m(&frame))),
                    doubts: Some(doubts(site, placement, other, cell_m(&frame))),
                    of_neighbours: of_neighbours(placement),
                };
            }
        }
        cx.save(Confidences::ROWS, &confidences)
    }
}

/// Weighs the cells near each point on another routing.
struct Trial<'a> {
    frame: &'a Frame,
    table: &'a SiteTable,
    placements: &'a [Placement],
    settings: SnapSettings,
}

impl Trial<'_> {
    fn site(&self, placement: &Placement) -> SiteRow<'_> {
        self.table.site(SiteIndex::new(placement.site as usize))
    }

    fn on_other_routings(&self, cx: &Context<'_>, inputs: &ConfidenceInputs) -> Result<Vec<OtherAgreement>> {
        if let Some(edge) = inputs.realizations {
            let realizations = cx.load(edge, PerturbedStreams::COUNT)?;
            let mut sums = vec![0.0; self.placements.len()];
            for number in 0..realizations {
                let agreements = self.agreements(&Realization::load(cx, edge, number)?, DOUBTING_ERROR_M);
                sums.iter_mut().zip(agreements).for_each(|(sum, agreement)| *sum += agreement);
            }
            return Ok(sums
                .into_iter()
                .map(|sum| OtherAgreement::OfRealizations(sum / f64::from(realizations)))
                .collect());
        }
        match inputs.other_routing {
            Some(routing) if cx.try_load(routing.directions, Directions::FRAME)?.is_some() => {
                let agreements = self.agreements(&Flow::load(cx, routing)?, 0.0);
                Ok(agreements.into_iter().map(OtherAgreement::OfOtherConditioning).collect())
            }
            _ => Ok(vec![OtherAgreement::None; self.placements.len()]),
        }
    }

    fn agreements(&self, drained: &(impl DrainedCells + Sync), more_error_m: f64) -> Vec<f64> {
        let agreement = |placement: &Placement| {
            let site = self.site(placement);
            let position_error_m = self.settings.position_error_m;
            let snapper = Snapper {
                frame: self.frame,
                drained,
                reach_m: None,
                position_error_m,
                rounding_m: if position_error_m.is_none() {
                    rounding_error_m(site.facts().rounded_to_deg())
                } else {
                    0.0
                },
                stream_km2: f64::INFINITY,
                territory: None,
            };
            Some(
                snapper
                    .weigh(site.basin().start().coord())?
                    .agreement(site.basin().area_km2()?, more_error_m),
            )
        };
        self.placements.par_iter().map(|placement| agreement(placement).unwrap_or(0.0)).collect()
    }
}

fn probability(site: SiteRow<'_>, placement: &Placement, other: OtherAgreement, cell_m: f64) -> f64 {
    let log_odds_of = |agreement: f64| ((agreement + 0.02) / (1.02 - agreement)).ln();
    let own = log_odds_of(placement.agreement);
    let truncated = f64::from(site.basin().is_truncated());
    let gentle = placement.gentle_share.unwrap_or(USUAL_GENTLE_SHARE);
    let with_other = |other: f64| -0.54 + 0.57 * own + 0.27 * other - 2.18 * truncated - 1.13 * gentle;
    let log_odds = match other {
        OtherAgreement::None => with_other(own),
        OtherAgreement::OfOtherConditioning(agreement) => with_other(log_odds_of(agreement)),
        OtherAgreement::OfRealizations(agreement) => {
            0.01 + 0.21 * own + 0.57 * log_odds_of(agreement)
                - 2.17 * truncated
                - 0.31 * (cell_m.max(30.0) / 90.0).ln()
        }
    };
    // More digits would claim too much.
    (100.0 / (1.0 + (-log_odds).exp())).round() / 100.0
}

fn doubts(site: SiteRow<'_>, placement: &Placement, other: OtherAgreement, cell_m: f64) -> String {
    let mut causes = Vec::new();
    let mut remedies = vec!["its area"];
    if let Some(rival) = placement.alternatives.first() {
        causes.push(format!(
            "a river of {} km² is {:.0} m from the point",
            figure(rival.area_km2),
            rival.distance_m
        ));
        remedies.extend(site.facts().river().is_none().then_some("the names of the gauges' rivers"));
    }
    if site.facts().rounded_to_deg().is_some() {
        causes.push("its coordinates look rounded".to_owned());
        remedies.push("its exact position");
    }
    if site.basin().is_truncated() {
        causes.push("the DEM's edge cuts it".to_owned());
        remedies.push("a wider DEM");
    }
    match other {
        OtherAgreement::OfOtherConditioning(agreement)
            if agreement < WEAK_AGREEMENT.min(placement.agreement) =>
        {
            causes.push("filling and breaching the DEM give different basins".to_owned());
        }
        OtherAgreement::OfRealizations(agreement) if agreement < WEAK_AGREEMENT.min(placement.agreement) => {
            causes.push("small errors in the DEM change it".to_owned());
        }
        _ => {}
    }
    if let Some(share) = placement.gentle_share.filter(|&share| share > MOSTLY_GENTLE) {
        causes.push(format!("{:.0} % of it is nearly flat", 100.0 * share));
        remedies.push("mapped rivers to burn");
    }
    if causes.is_empty() {
        causes.push("the cells near the point drain rather different areas".to_owned());
    }
    let caveat =
        if cell_m > COARSE_CELL_M { " (on cells this large, that figure is too cautious)" } else { "" };
    format!("{}{caveat}; give {}", listed(&causes, "and"), listed(&remedies, "or"))
}

fn of_neighbours(placement: &Placement) -> Option<String> {
    let gauges = count(Some(placement.neighbours as usize).filter(|&gauges| gauges > 0)?, "other gauge");
    let change =
        placement.unaided_km2.map(|area_km2| format!("; alone, it would drain {} km²", figure(area_km2)));
    Some(format!("{gauges}, by the names of their rivers{}", change.unwrap_or_default()))
}
