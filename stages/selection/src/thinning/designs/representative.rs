//! The sites that are most like all those that pass.

use rayon::prelude::*;
use sitesel_base::Result;
use sitesel_base::text::{as_code, listed};
use sitesel_model::contract::Context;
use sitesel_model::design::DesignReport;
use sitesel_model::expression_columns::ExpressionColumns;
use sitesel_model::references::Reference;

use super::design::{Design, DesignInfo, Designed, RankUse};
use crate::thinning::designer::Designer;
use crate::thinning::similarity::Similarity;

pub struct Representative;

impl Design for Representative {
    fn info(&self) -> DesignInfo {
        DesignInfo {
            name: "representative",
            rank_use: RankUse::Ignored,
            reads_attributes: true,
            figure_label: Some("Mean distance to the most similar selected site (z-scores)"),
            reference: Some(SCHUBERT),
        }
    }

    fn choose<'a>(
        &self,
        cx: &Context<'_>,
        designer: &Designer<'a, '_>,
        columns: &ExpressionColumns<'_>,
    ) -> Result<Designed<'a>> {
        let similarity =
            Similarity::measure(cx, columns, &designer.inputs.keys.design_attributes, designer.order)?;
        let features = &similarity.features;
        let mut decision_log =
            designer.decide(&designer.solve(|request| sitesel_design::representative(request, features)));

        let most_similar = |chosen: &[usize]| -> Option<Vec<(usize, f64)>> {
            (0..designer.order.len())
                .into_par_iter()
                .map(|index| features.most_similar(index, chosen))
                .collect()
        };
        let chosen = designer.chosen(&decision_log);
        let stand_ins = most_similar(&chosen).unwrap_or_default();
        for &(medoid, _) in &stand_ins {
            *decision_log.decisions[designer.order[medoid]].represents.get_or_insert(0) += 1;
        }
        designer.name_stand_ins(&mut decision_log, |index| {
            Some((stand_ins.get(index)?.0, "the most similar selected site".to_owned()))
        });

        let mean_distance = |chosen: &[usize]| {
            let stand_ins = most_similar(chosen).filter(|all| !all.is_empty())?;
            Some(stand_ins.iter().map(|(_, distance)| distance).sum::<f64>() / stand_ins.len() as f64)
        };
        let report = designer.report_on(&decision_log, "mean_distance_to_representative", mean_distance);
        let report = DesignReport { distributions: similarity.distributions(&chosen), ..report };
        let attributes: Vec<String> =
            report.distributions.iter().map(|used| as_code(&used.attribute)).collect();
        let method = format!(
            "a representative set was taken{}, by k-medoids clustering on the z-scores of {} ({})",
            designer.up_to(),
            listed(&attributes, "and"),
            SCHUBERT.citation()
        );
        Ok(Designed { decision_log: Some(decision_log), report, method })
    }
}

const SCHUBERT: &Reference = &Reference {
    authors: &["Schubert, E.", "Rousseeuw, P. J."],
    year: 2021,
    key: "schubert2021",
    title: "Fast and eager k-medoids clustering: O(k) runtime improvement of the PAM, CLARA, and CLARANS algorithms",
    source: "Information Systems",
    volume: "101",
    pages: "101804",
    doi: "10.1016/j.is.2021.101804",
};
