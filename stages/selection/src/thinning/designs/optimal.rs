//! The most sites that fit together.

use sitesel_base::Result;
use sitesel_model::contract::Context;
use sitesel_model::expression_columns::ExpressionColumns;

use super::design::{Design, DesignInfo, Designed, RankUse};
use crate::thinning::designer::Designer;

pub struct Optimal;

impl Design for Optimal {
    fn info(&self) -> DesignInfo {
        DesignInfo {
            name: "optimal",
            rank_use: RankUse::BreaksTies,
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
        let optimum = designer.solve(sitesel_design::optimal);
        let mut decision_log = designer.decide(&optimum.chosen);
        designer.name_nearest(&mut decision_log);
        let mut report = designer.report(&decision_log);
        let bound = optimum.bound.saturating_sub(designer.ranked.existing);
        report.proved = Some(report.sites >= bound);
        report.bound = Some(bound.max(report.sites));
        report.score_proved = Some(optimum.is_score_proved);
        let set = if report.sites >= bound {
            "the largest possible set"
        } else {
            "the largest set that a heuristic search found"
        };
        let method = format!("{set} was taken{}", designer.up_to());
        Ok(Designed { decision_log: Some(decision_log), report, method })
    }
}
