//! The attributes by which the design `representative` compares sites.

use sitesel_base::text::count;
use sitesel_base::{Error, Result};
use sitesel_design::Features;
use sitesel_expression::Kind;
use sitesel_model::contract::Context;
use sitesel_model::design::Distribution;
use sitesel_model::expression_columns::ExpressionColumns;
use sitesel_model::index::SiteIndex;
use sitesel_model::z_scores::z_scores;

const SETTING: &str = "spatial_selection.design_attributes";
const BINS: usize = 12;

pub struct Similarity<'a> {
    /// Each expression, with its value for each site of the design.
    attributes: Vec<(&'a str, Vec<Option<f64>>)>,
    pub features: Features,
}

impl<'a> Similarity<'a> {
    pub fn measure(
        cx: &Context<'_>,
        columns: &ExpressionColumns<'_>,
        expressions: &'a [String],
        sites: &[SiteIndex],
    ) -> Result<Self> {
        let mut attributes = Vec::new();
        let mut features = Features { columns: Vec::new() };
        for expression in expressions {
            let value = columns.evaluate(SETTING, expression, &[Kind::Number])?;
            let values: Vec<Option<f64>> = sites.iter().map(|&site| value.number(site.get())).collect();
            let unknown = values.iter().filter(|value| value.is_none()).count();
            let Some(scores) = z_scores(&values) else {
                cx.notice(format!("{expression} in `{SETTING}` does not differ between the sites that pass, so it is not used"));
                continue;
            };
            if unknown > 0 {
                cx.notice(format!(
                    "{expression} in `{SETTING}` is unknown for {}, where its mean is taken",
                    count(unknown, "site")
                ));
            }
            features.columns.push(scores.into_iter().map(Option::unwrap_or_default).collect());
            attributes.push((expression.as_str(), values));
        }
        if attributes.is_empty() && sites.len() > 1 {
            return Err(Error::input(
                format!("nothing in `{SETTING}` differs between the sites that pass"),
                "name other columns there",
            ));
        }
        Ok(Self { attributes, features })
    }

    /// `chosen` are indices among the sites of the design.
    pub fn distributions(&self, chosen: &[usize]) -> Vec<Distribution> {
        let distribution = |(attribute, values): &(&str, Vec<Option<f64>>)| {
            let least = values.iter().flatten().copied().fold(f64::MAX, f64::min);
            let greatest = values.iter().flatten().copied().fold(f64::MIN, f64::max);
            let histogram = |values: &mut dyn Iterator<Item = Option<f64>>| {
                let mut counts = vec![0; BINS];
                for value in values.flatten() {
                    counts[(((value - least) / (greatest - least) * BINS as f64) as usize).min(BINS - 1)] +=
                        1;
                }
                counts
            };
            Distribution {
                attribute: (*attribute).to_owned(),
                least,
                greatest,
                passing: histogram(&mut values.iter().copied()),
                selected: histogram(&mut chosen.iter().map(|&index| values[index])),
            }
        };
        self.attributes.iter().map(distribution).collect()
    }
}
