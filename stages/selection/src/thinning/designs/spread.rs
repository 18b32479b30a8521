//! The set whose two closest outlets are farthest apart.

use sitesel_base::Result;
use sitesel_design::DesignRequest;
use sitesel_model::contract::Context;
use sitesel_model::expression_columns::ExpressionColumns;
use sitesel_model::references::Reference;

use super::design::{Design, DesignInfo, Designed, RankUse};
use crate::thinning::designer::Designer;

pub struct Spread;

impl Design for Spread {
    fn info(&self) -> DesignInfo {
        DesignInfo {
            name: "spread",
            rank_use: RankUse::Ignored,
            reads_attributes: false,
            figure_label: Some("Nearest two outlets (km)"),
            reference: Some(GONZALEZ),
        }
    }

    fn choose<'a>(
        &self,
        _: &Context<'_>,
        designer: &Designer<'a, '_>,
        _: &ExpressionColumns<'_>,
    ) -> Result<Designed<'a>> {
        let mut decision_log = designer.decide(&designer.solve(sitesel_design::spread));
        designer.name_nearest(&mut decision_log);
        let request =
            DesignRequest { included: designer.ranked.existing, ..DesignRequest::new(&designer.sites) };
        let min_km = |chosen: &[usize]| Some(sitesel_design::min_distance_m(&request, chosen)? / 1000.0);
        let report = designer.report_on(&decision_log, "least_outlet_distance_km", min_km);
        let method = format!(
            "a set was taken whose closest outlets were as far apart as a search could place them (after {}){}",
            GONZALEZ.citation(),
            designer.up_to()
        );
        Ok(Designed { decision_log: Some(decision_log), report, method })
    }
}

const GONZALEZ: &Reference = &Reference {
    authors: &["Gonzalez, T. F."],
    year: 1985,
    key: "gonzalez1985",
    title: "Clustering to minimize the maximum intercluster distance",
    source: "Theoretical Computer Science",
    volume: "38",
    pages: "293–306",
    doi: "10.1016/0304-3975(85)90224-5",
};
