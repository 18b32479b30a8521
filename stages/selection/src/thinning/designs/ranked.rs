//! The best site that fits, then the next, each class in its turn.

use sitesel_base::Result;
use sitesel_model::contract::Context;
use sitesel_model::expression_columns::ExpressionColumns;

use super::design::{Design, DesignInfo, Designed, RankUse};
use crate::thinning::designer::Designer;

pub struct Ranked;

impl Design for Ranked {
    fn info(&self) -> DesignInfo {
        DesignInfo {
            name: "ranked",
            rank_use: RankUse::TakesInTurn,
            reads_attributes: false,
            figure_label: None,
            reference: None,
        }
    }

    fn choose<'a>(
        &self,
        _: &Context<'_>,
        designer: &Designer<'a, '_>,
        _: &ExpressionColumns<'_>,
    ) -> Result<Designed<'a>> {
        let method = format!("catchments were taken in order of rank{}", designer.up_to());
        Ok(Designed { decision_log: None, report: designer.report(designer.ranked), method })
    }
}
