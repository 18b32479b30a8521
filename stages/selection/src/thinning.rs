//! Chooses among the sites that passed the criteria: the best that fit together, or the set that a design finds.

mod decision_log;
mod designer;
pub mod designs;
mod inputs;
mod overlap;
mod overrides;
mod queue;
mod ranking;
mod row_matcher;
pub mod rules;
mod shortfall;
mod similarity;
mod stop;
mod twins;

use std::collections::BTreeSet;

use serde::Serialize;
use sitesel_base::{Error, Result};
use sitesel_config::{InputMode, SiteSelection, SpatialSelectionKeys};
use sitesel_model::basin::Basins;
use sitesel_model::candidates::CandidateSites;
use sitesel_model::contract::{Context, Edge, Stage, edges};
use sitesel_model::decision::Decisions;
use sitesel_model::design::{DesignAccount, RankFactor};
use sitesel_model::expression_columns::ExpressionColumns;
use sitesel_model::overrides::{Override, Overrides};
use sitesel_model::site_table::{ColumnEdges, SiteRow, SiteTable};
use sitesel_model::verdict::Verdicts;

use crate::delineation::{BasinFinder, RoutedStreams};
use designer::Designer;
use designs::RankUse;
use inputs::ThinningInputs;
use overlap::Footprints;
use overrides::ResolvedOverrides;
use stop::Stop;
use twins::TwinFinder;

edges! {
    pub struct Inputs {
        pub candidates: Edge<CandidateSites>,
        pub basins: Edge<Basins>,
        pub verdicts: Edge<Verdicts>,
        /// The columns for expressions, which only some designs and `stop_at` read.
        pub columns: ColumnEdges,
        /// Set if sites must be matched by their basins.
        pub streams: Option<RoutedStreams>,
    }
}

#[derive(Serialize)]
pub struct Thinning {
    spatial_selection: SpatialSelectionKeys,
    #[serde(rename = "dem_area_light.n_basins")]
    n_basins: Option<u32>,
    random_seed: Option<i64>,
    #[serde(rename = "input.overrides_csv")]
    overrides: Vec<Override>,
    #[serde(rename = "notes on input.overrides_csv")]
    notices: Vec<String>,
}

/// The greatest overlap that a campaign allows, as it is written or as its mode implies.
pub fn overlap_limit(campaign: &SiteSelection) -> Option<f64> {
    let of_mode = (campaign.input.mode == InputMode::DemAreaLight).then_some(0.1);
    campaign.spatial_selection.max_pairwise_basin_overlap_fraction.or(of_mode)
}

impl Thinning {
    pub fn new(campaign: &SiteSelection, Overrides { rows, notices }: Overrides) -> Self {
        let mut spatial_selection = campaign.spatial_selection.clone();
        spatial_selection.max_pairwise_basin_overlap_fraction = overlap_limit(campaign);
        let light = campaign.input.mode == InputMode::DemAreaLight;
        Self {
            spatial_selection,
            n_basins: light.then_some(campaign.dem_area_light.n_basins),
            random_seed: campaign.random_seed,
            overrides: rows,
            notices,
        }
    }

    /// Whether the campaign has sites or positions of the user's own, to compare with the candidates' basins.
    pub fn matches_basins(&self, campaign: &SiteSelection) -> bool {
        campaign.input.existing_path.is_some()
            || self.overrides.iter().any(|row| row.target.degrees.is_some())
    }
}

impl Stage for Thinning {
    const NAME: &str = "thinning";
    const VERSION: u32 = 9;
    type Inputs = Inputs;
    type Output = Decisions;

    fn run(&self, inputs: &Inputs, cx: &Context<'_>) -> Result<()> {
        let keys = &self.spatial_selection;
        let table =
            &SiteTable::of_basins(cx, inputs.candidates, inputs.basins)?.with_measures(cx, inputs.columns)?;
        let lacks_polygon = |site: SiteRow<'_>| site.has_basin() && site.basin().subbasin().is_none();
        if keys.max_pairwise_basin_overlap_fraction.is_some() && table.sites().any(lacks_polygon) {
            cx.notice(
                "overlap is not checked for sites without a polygon; add `watershed_shp`, or set \
                 `input.delineate_from_outlets`",
            );
        }
        cx.notice_all(self.notices.iter().cloned());
        let basin_finder = inputs.streams.map(|streams| BasinFinder::load(cx, streams)).transpose()?;
        let twin_finder = basin_finder.map(|basins| TwinFinder::new(table, basins));
        let overrides = ResolvedOverrides::resolve(
            cx,
            inputs.candidates,
            inputs.basins,
            table,
            twin_finder.as_ref(),
            &self.overrides,
        )?;
        let columns = ExpressionColumns::load(cx, table, inputs.columns.user)?;
        let thinning_inputs = ThinningInputs {
            keys,
            max_sites: keys.max_selected_sites.into_iter().chain(self.n_basins).min(),
            stop: keys.stop_at.as_ref().map(|stop| Stop::measure(stop, &columns, table.len())).transpose()?,
            random_seed: self.random_seed,
            twins: twin_finder.map(|finder| finder.of_sites(overrides.own_sites(table))).unwrap_or_default(),
            table,
            verdicts: &cx.load(inputs.verdicts, Verdicts::ROWS)?,
            footprints: &Footprints::load(cx, inputs.candidates, inputs.basins, table.len())?,
        };

        let design = designs::named(&keys.design).ok_or_else(|| {
            Error::input(
                format!("there is no design {:?}", keys.design),
                "correct `spatial_selection.design`",
            )
        })?;
        let ids_break_ties = design.info().rank_use == RankUse::TakesInTurn;
        let (ranked, rejected_if_reversed) = rayon::join(
            || ranking::select(&thinning_inputs, &overrides),
            || {
                if ids_break_ties {
                    ranking::rejected_with_reversed_ids(&thinning_inputs, &overrides)
                } else {
                    None
                }
            },
        );
        if let Some(rejected_if_reversed) = &rejected_if_reversed {
            cx.notice_all(ranking::notice_of_ties(&thinning_inputs, &ranked, rejected_if_reversed));
        }
        let designed = design.choose(cx, &Designer::new(&thinning_inputs, &overrides, &ranked), &columns)?;
        let is_compared = designed.decision_log.is_some();
        let deciding_factors =
            if is_compared { BTreeSet::new() } else { ranking::deciding_factors(&thinning_inputs, &ranked) };
        let mut scores = ranked.decisions.iter().filter_map(|decision| decision.rank_score);
        let scores_differ = scores.next().is_some_and(|first| scores.any(|score| score != first));
        let account = DesignAccount {
            method: designed.method,
            figure_label: design.info().figure_label.map(str::to_owned),
            is_compared,
            has_telling_ranks: scores_differ
                || deciding_factors.iter().any(|&factor| factor != RankFactor::Id),
            deciding_factors,
        };
        let decision_log = designed.decision_log.unwrap_or(ranked);
        cx.notice_all(shortfall::notices(&thinning_inputs, &decision_log.decisions));
        cx.notice_all(thinning_inputs.stop.iter().flat_map(|stop| stop.notices(&decision_log.decisions)));
        cx.save(Decisions::DESIGN, &designed.report)?;
        cx.save(Decisions::ACCOUNT, &account)?;
        decision_log.close(cx)
    }
}
