//! Trends and steps in the annual flows.

use sitesel_signatures::{step_change, trend};

use super::declaration::{Formula, GaugedFlows, Signature};
use crate::references::Reference;

pub const TREND: Signature = Signature::new(
    "trend_percent_per_decade",
    "The Sen slope of the mean flows of the complete water years, over their mean",
    Formula::Number(percent_per_decade),
)
.unit("%")
.citing(SEN)
.in_water_years();

pub const TREND_P: Signature = Signature::new(
    "trend_p",
    "The p-value of the Mann–Kendall test on the mean flows of the complete water years",
    Formula::Number(|flows| Some(trend(flows.annual_means()?)?.p)),
)
.citing(MANN)
.in_water_years();

pub const TREND_P_CORRECTED: Signature = Signature::new(
    "trend_p_corrected",
    "The p-value of the Mann–Kendall test on the mean flows of the complete water years, allowing for their persistence",
    Formula::Number(|flows| Some(trend(flows.annual_means()?)?.p_corrected)),
)
.citing(MANN)
.in_water_years();

pub const STEP_YEAR: Signature = Signature::new(
    "step_change_year",
    "The last year before the step that Pettitt's test finds in the mean flows of the complete water years",
    Formula::Whole(|flows| Some(step_change(flows.annual_means()?)?.year as usize)),
)
.citing(PETTITT)
.in_water_years();

pub const STEP_P: Signature = Signature::new(
    "step_change_p",
    "The p-value of Pettitt's test on the mean flows of the complete water years",
    Formula::Number(|flows| Some(step_change(flows.annual_means()?)?.p)),
)
.citing(PETTITT)
.in_water_years();

fn percent_per_decade(flows: &GaugedFlows<'_>) -> Option<f64> {
    let means = flows.annual_means()?;
    let mean = means.iter().map(|(_, mean)| mean).sum::<f64>() / means.len() as f64;
    let slope_per_year = trend(means)?.slope_per_year;
    (mean > 0.0).then(|| 1000.0 * slope_per_year / mean)
}

const MANN: &Reference = &Reference {
    authors: &["Mann, H. B."],
    year: 1945,
    key: "mann1945",
    title: "Nonparametric tests against trend",
    source: "Econometrica",
    volume: "13",
    pages: "245–259",
    doi: "10.2307/1907187",
};

pub const PETTITT: &Reference = &Reference {
    authors: &["Pettitt, A. N."],
    year: 1979,
    key: "pettitt1979",
    title: "A non-parametric approach to the change-point problem",
    source: "Applied Statistics",
    volume: "28",
    pages: "126–135",
    doi: "10.2307/2346729",
};

const SEN: &Reference = &Reference {
    authors: &["Sen, P. K."],
    year: 1968,
    key: "sen1968",
    title: "Estimates of the regression coefficient based on Kendall's tau",
    source: "Journal of the American Statistical Association",
    volume: "63",
    pages: "1379–1389",
    doi: "10.1080/01621459.1968.10480934",
};
