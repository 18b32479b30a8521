//! The donors and the folds.

use sitesel_base::Result;
use sitesel_base::text::{as_code, count, figure, listed};
use sitesel_config::FoldMethod;
use sitesel_model::donors::Donors;
use sitesel_model::folds::Folds;

use super::Run;

pub fn of_donors(run: &Run<'_>) -> Result<Vec<String>> {
    let report = run.cx.try_load(run.review.edges.donors, Donors::REPORT)?.filter(|report| report.gauges > 0);
    let (Some(keys), Some(report)) = (&run.campaign.donors, report) else { return Ok(Vec::new()) };
    let Some(((_, of_distance), of_predictors)) = report.weights.split_last() else { return Ok(Vec::new()) };
    let terms = of_predictors.iter().map(|(text, weight)| format!("{} ({weight:.2})", as_code(text)));
    let terms: Vec<String> =
        terms.chain([format!("the distance between outlets ({of_distance:.2})")]).collect();
    let condition = keys.only.as_ref().map(|text| format!(" with {}", as_code(text))).unwrap_or_default();
    let mut sentences = vec![format!(
        "Each site had up to {} among {}{condition}, never itself{}: those least unlike it in a weighted sum of squared standardised differences in {}.",
        count(keys.count as usize, "donor"),
        count(report.gauges, "gauge"),
        if keys.allow_nested { "" } else { " nor one known to be nested with it" },
        listed(&terms, "and")
    )];
    if keys.estimate.is_empty() {
        return Ok(sentences);
    }
    let estimated: Vec<String> = keys.estimate.iter().map(|name| as_code(name)).collect();
    let learning = if report.is_learned {
        ", with a linear correction for those differences; the weights and the correction were learned by leaving out each gauge in turn"
    } else {
        "; the gauges were too few to learn the weights"
    };
    sentences.push(format!(
        "The estimates of {} were means of the donors, weighted by their likeness{learning}.",
        listed(&estimated, "and")
    ));
    let skills = report
        .skill
        .iter()
        .map(|(name, skill)| format!("{:.2} for {} ({:.2})", skill.r2, as_code(name), skill.r2_nearest));
    if !report.skill.is_empty() {
        sentences.push(format!(
            "In cross-validation over {}, R² was {}, with that of the five nearest gauges in brackets.",
            count(report.gauges.min(10), "fold"),
            listed(&Vec::from_iter(skills), "and")
        ));
    }
    Ok(sentences)
}

pub fn of_folds(run: &Run<'_>) -> Result<Option<String>> {
    let (Some(keys), Some(report)) =
        (&run.campaign.folds, run.cx.try_load(run.review.edges.folds, Folds::REPORT)?)
    else {
        return Ok(None);
    };
    let way = match keys.method() {
        FoldMethod::Blocks => "as compact blocks".to_owned(),
        FoldMethod::Nesting => "with basins that were known to be nested kept together".to_owned(),
        FoldMethod::Interleaved => "in turn by their ids".to_owned(),
        FoldMethod::Column(name) => format!("with sites of the same {} kept together", as_code(name)),
    };
    let separation = report
        .separation_km
        .map(|km| format!("; the median site was {} km from the nearest one of another fold", figure(km)));
    Ok(Some(format!(
        "The selected sites were split into {}, {way}{}.",
        count(report.sizes.len(), "fold"),
        separation.unwrap_or_default()
    )))
}
