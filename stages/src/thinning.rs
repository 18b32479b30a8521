//! Ranks the sites that passed the criteria and keeps the best that fit together.

mod overlap;
mod queue;
mod selection;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::artifact::{Json, Part, Rows};
use crate::check::{Check, SPATIAL, Status};
use crate::config::{InputMode, OverlapMode, SiteSelection, SpatialSelection};
use crate::criteria::{VERDICTS, Verdict};
use crate::delineation::{BASINS, Basin};
use crate::site::Site;
use crate::{Context, Result, Stage, candidates};

/// One a site.
pub const DECISIONS: Part<Rows<Decision>> = Part::new(Thinning::NAME, "decisions");
pub const TOTALS: Part<Json<Totals>> = Part::new(Thinning::NAME, "totals");
/// In the order in which sites were visited.
pub(crate) const CHECKS: Part<Rows<Check>> = Part::new(Thinning::NAME, "checks");

/// The last word on a site.
#[derive(Default, Serialize, Deserialize)]
pub struct Decision {
    pub site_id: String,
    /// What stays the same from one campaign to another: a generated id does not, but its outlet does.
    pub identity: String,
    /// `selection` if it is kept; else where it was rejected.
    pub stage: String,
    pub reason: String,
    pub blocking_flags: Vec<String>,
    pub warning_flags: Vec<String>,
    /// Selected sites come first, in the order taken.
    pub rank: Option<u32>,
    pub rank_score: Option<f64>,
    pub class: Option<String>,
    /// The selected site that stood in its way.
    pub displaced_by: Option<u32>,
}

impl Decision {
    pub fn is_selected(&self) -> bool {
        self.blocking_flags.is_empty()
    }

    /// What rejected it.
    pub fn cause(&self) -> Option<&str> {
        self.blocking_flags.first().map(String::as_str)
    }

    fn before_ranking(site: &Site, basin: &Basin, verdict: &Verdict) -> Self {
        let (stage, reason, blocking_flags) = match (&basin.failure, &verdict.reason) {
            (Some(failure), _) => ("delineation", failure.reason.as_str(), vec![failure.status.clone()]),
            (_, Some(reason)) => ("criteria", reason.as_str(), verdict.blocking_flags.clone()),
            _ => ("selection", "selected", Vec::new()),
        };
        let warning_flags = verdict.warning_flags.clone();
        let class = verdict.class.clone();
        let identity =
            site.cell.map_or_else(|| site.id.clone(), |_| format!("{} {}", site.outlet.x, site.outlet.y));
        Self {
            site_id: site.id.clone(),
            identity,
            stage: stage.to_owned(),
            reason: reason.to_owned(),
            blocking_flags,
            warning_flags,
            class,
            ..Self::default()
        }
    }

    fn record(&mut self, check: &Check, rival: Option<usize>) {
        if check.blocking && self.is_selected() {
            self.stage = SPATIAL.to_owned();
            self.reason = check.reason.clone();
            self.displaced_by = rival.map(|rival| rival as u32);
        }
        self.blocking_flags.extend(check.blocking.then(|| check.id.clone()));
        self.warning_flags.extend((check.status == Status::Warning).then(|| check.id.clone()));
    }
}

/// The decisions in short.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Totals {
    pub selected: Vec<String>,
    /// How many sites each cause rejected.
    pub rejected: BTreeMap<String, usize>,
    /// How many selected sites carry each warning.
    pub warned: BTreeMap<String, usize>,
}

impl Totals {
    fn of(decisions: &[Decision]) -> Self {
        let mut totals = Self::default();
        for decision in decisions {
            if let Some(cause) = decision.cause() {
                *totals.rejected.entry(cause.to_owned()).or_default() += 1;
            } else {
                totals.selected.push(decision.site_id.clone());
                decision
                    .warning_flags
                    .iter()
                    .for_each(|flag| *totals.warned.entry(flag.clone()).or_default() += 1);
            }
        }
        totals
    }
}

#[derive(Serialize)]
pub struct Thinning {
    spatial_selection: SpatialSelection,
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
    const VERSION: u32 = 1;

    fn run(&self, cx: &Context<'_>) -> Result<()> {
        let sites = cx.load(candidates::SITES)?;
        let basins = cx.load(BASINS)?;
        let verdicts = cx.load(VERDICTS)?;
        let mut decisions: Vec<Decision> = (0..sites.len())
            .map(|site| Decision::before_ranking(&sites[site], &basins[site], &verdicts[site]))
            .collect();
        let rules = &self.spatial_selection;
        let metric = cx.load(candidates::CRS)?.metric;
        let shapes = overlap::Shapes::load(cx, &basins)?;
        if rules.max_pairwise_basin_overlap_fraction.is_some()
            && basins.iter().any(|basin| basin.failure.is_none() && basin.piece.is_none())
        {
            cx.notice(
                "overlap is not checked for sites without a polygon; add `watershed_shp`, or set \
                 `input.delineate_from_outlets`"
                    .to_owned(),
            );
        }
        let most = rules.max_selected_sites.into_iter().chain(self.n_basins).min();
        let mut selection = selection::Selection::new(
            rules,
            most,
            &sites,
            &basins,
            overlap::Overlaps::new(&shapes, &basins, metric),
            metric,
        );
        let passed = (0..sites.len()).filter(|&site| decisions[site].is_selected());
        let mut queue = queue::Queue::new(passed, &sites, &verdicts, self.random_seed);

        let mut checks = Vec::new();
        let mut visited = Vec::new();
        let scored = rules.overlap_mode == OverlapMode::Score;
        while let Some((site, rank_score)) =
            queue.next(|site| if scored { selection.overlap_fraction(site) } else { 0.0 })
        {
            let decision = &mut decisions[site];
            decision.rank_score = Some(rank_score);
            for (check, rival) in selection.check(site) {
                decision.record(&check, rival);
                checks.push(check);
            }
            if decision.is_selected() {
                selection.add(site);
                queue.end_turn();
            }
            visited.push(site);
        }
        visited.sort_by_key(|&site| !decisions[site].is_selected());
        (1..).zip(visited).for_each(|(rank, site)| decisions[site].rank = Some(rank));
        cx.save(TOTALS, &Totals::of(&decisions))?;
        cx.save(DECISIONS, &decisions)?;
        cx.save(CHECKS, &checks)
    }
}
