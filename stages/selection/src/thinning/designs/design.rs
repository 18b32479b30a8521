//! What a design is.

use sitesel_base::Result;
use sitesel_model::contract::Context;
use sitesel_model::design::DesignReport;
use sitesel_model::expression_columns::ExpressionColumns;
use sitesel_model::references::Reference;

use crate::thinning::decision_log::DecisionLog;
use crate::thinning::designer::Designer;

/// What the checks of a campaign, the graph, the page and the methods need to know of a design.
#[derive(Clone, Copy)]
pub struct DesignInfo {
    /// The value of `spatial_selection.design`.
    pub name: &'static str,
    pub rank_use: RankUse,
    /// Whether it reads `spatial_selection.design_attributes`.
    pub reads_attributes: bool,
    /// The page's name for the figure that it aims at, unless that is the number of sites.
    pub figure_label: Option<&'static str>,
    /// The source that its method cites.
    pub reference: Option<&'static Reference>,
}

/// What the rank of the sites does in a design.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RankUse {
    /// Sites are taken one at a time, the best first. Only such a design can stop at a total, or score an overlap.
    TakesInTurn,
    /// Of two sets that are as good, the one with the higher scores wins.
    BreaksTies,
    /// It chooses by something else, and so needs a count and a wide choice.
    Ignored,
}

pub struct Designed<'a> {
    /// `None` if the selection of `ranked` stands.
    pub decision_log: Option<DecisionLog<'a>>,
    pub report: DesignReport,
    /// What it did, to follow "From the 40 sites that remained," in the methods.
    pub method: String,
}

pub trait Design: Sync {
    fn info(&self) -> DesignInfo;

    fn choose<'a>(
        &self,
        cx: &Context<'_>,
        designer: &Designer<'a, '_>,
        columns: &ExpressionColumns<'_>,
    ) -> Result<Designed<'a>>;
}
