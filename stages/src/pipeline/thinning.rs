//! Chooses among the sites that passed the criteria: the best that fit together, or the set that a design finds.

mod designs;
mod docket;
mod field;
mod likeness;
mod overlap;
mod overrides;
mod queue;
pub(crate) mod rules;
mod shortfall;

use serde::Serialize;

use crate::Result;
use crate::config::{Design, InputMode, OverlapMode, SiteSelection, SpatialSelectionKeys};
use crate::contract::{Context, Edge, Stage, edges};
use crate::inputs::overrides::Overrides;
use crate::model::basin::{Basin, Basins};
use crate::model::candidates::CandidateSites;
use crate::model::columns::{ColumnEdges, SiteColumns};
use crate::model::decision::Decisions;
use crate::model::overrides::Override;
use crate::model::verdict::Verdicts;
use designs::Designer;
pub(crate) use docket::DETAILS;
use docket::Docket;
use field::Field;
use overlap::Footprints;
use overrides::Rulings;
use queue::Queue;

edges! {
    pub struct Inputs {
        pub candidates: Edge<CandidateSites>,
        pub basins: Edge<Basins>,
        pub verdicts: Edge<Verdicts>,
        /// Only the design `representative` reads them.
        pub columns: ColumnEdges,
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

impl Thinning {
    pub fn new(campaign: &SiteSelection, Overrides { rows, notices }: Overrides) -> Self {
        let mut spatial_selection = campaign.spatial_selection.clone();
        let light = campaign.input.mode == InputMode::DemAreaLight;
        if light {
            spatial_selection.max_pairwise_basin_overlap_fraction.get_or_insert(0.1);
        }
        Self {
            spatial_selection,
            n_basins: light.then_some(campaign.dem_area_light.n_basins),
            random_seed: campaign.random_seed,
            overrides: rows,
            notices,
        }
    }

    /// Takes the best site that fits, each class in its turn.
    fn ranked<'a>(&self, field: &'a Field<'a>, rulings: &Rulings) -> Docket<'a> {
        let mut docket = Docket::open(field, rulings);
        let mut queue = Queue::new(docket.waiting(), field, &docket.included, self.random_seed);
        let scores_overlap = self.spatial_selection.overlap_mode == OverlapMode::Score;
        while let Some((site, rank_score)) =
            queue.next(|site| if scores_overlap { docket.selected.overlap_fraction(site) } else { 0.0 })
        {
            if docket.visit(site, rank_score) {
                queue.end_turn();
            }
        }
        docket
    }
}

impl Stage for Thinning {
    const NAME: &str = "thinning";
    const VERSION: u32 = 4;
    type Inputs = Inputs;
    type Output = Decisions;

    fn run(&self, inputs: &Inputs, cx: &Context<'_>) -> Result<()> {
        let keys = &self.spatial_selection;
        let sites = &cx.load(inputs.candidates, CandidateSites::SITES)?;
        let field = Field {
            keys,
            most: keys.max_selected_sites.into_iter().chain(self.n_basins).min(),
            crs: &cx.load(inputs.candidates, CandidateSites::CRS)?,
            sites,
            facts: &cx.try_load(inputs.candidates, CandidateSites::FACTS)?.unwrap_or_default(),
            basins: &cx.load(inputs.basins, Basins::ROWS)?,
            verdicts: &cx.load(inputs.verdicts, Verdicts::ROWS)?,
            footprints: &Footprints::load(cx, inputs.candidates, inputs.basins, sites.len())?,
        };
        let lacks_polygon = |basin: &Basin| basin.failure.is_none() && basin.piece.is_none();
        if keys.max_pairwise_basin_overlap_fraction.is_some() && field.basins.iter().any(lacks_polygon) {
            cx.notice(
                "overlap is not checked for sites without a polygon; add `watershed_shp`, or set \
                 `input.delineate_from_outlets`",
            );
        }
        cx.notice_all(self.notices.iter().cloned());
        let rulings = Rulings::resolve(cx, inputs.candidates, inputs.basins, &field, &self.overrides)?;

        let ranked = self.ranked(&field, &rulings);
        let designer = Designer::new(&field, &ranked);
        let (designed, report) = match keys.design {
            Design::Ranked => (None, designer.report(&ranked)),
            Design::Optimal => designer.optimal(&rulings),
            Design::Spread => designer.spread(&rulings),
            Design::Representative => {
                let columns = SiteColumns::load(cx, inputs.columns, sites, field.facts, field.basins)?;
                designer.representative(cx, &columns, &rulings)?
            }
        };
        let docket = designed.unwrap_or(ranked);
        cx.notice_all(shortfall::notices(&field, &docket.decisions));
        cx.save(Decisions::DESIGN, &report)?;
        docket.close(cx)
    }
}
