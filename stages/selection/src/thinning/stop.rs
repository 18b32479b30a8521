//! `spatial_selection.stop_at`: the selection is full when a column adds up to a total.

use sitesel_base::Result;
use sitesel_base::text::{count, figure};
use sitesel_config::StopKeys;
use sitesel_expression::Kind;
use sitesel_model::decision::Decision;
use sitesel_model::expression_columns::ExpressionColumns;

const SETTING: &str = "spatial_selection.stop_at";

pub struct Stop<'a> {
    pub keys: &'a StopKeys,
    /// One for each site.
    pub amounts: Vec<Option<f64>>,
}

impl<'a> Stop<'a> {
    pub fn measure(keys: &'a StopKeys, columns: &ExpressionColumns<'_>, sites: usize) -> Result<Self> {
        let values = columns.evaluate(&format!("{SETTING}.column"), &keys.column, &[Kind::Number])?;
        Ok(Self { keys, amounts: (0..sites).map(|site| values.number(site)).collect() })
    }

    /// Whether a sum has reached the total, but for rounding.
    pub fn is_reached(&self, sum: f64) -> bool {
        sum >= self.keys.total * (1.0 - 1e-12)
    }

    pub fn notices(&self, decisions: &[Decision]) -> Vec<String> {
        let StopKeys { column, total } = self.keys;
        let selected = self.amounts.iter().zip(decisions).filter(|(_, decision)| decision.is_selected());
        let amounts: Vec<Option<f64>> = selected.map(|(&amount, _)| amount).collect();
        let unknown = amounts.iter().filter(|amount| amount.is_none()).count();
        let sum = amounts.iter().flatten().fold(0.0, |sum, amount| sum + amount);

        let mut notices = Vec::new();
        if unknown > 0 {
            notices.push(format!(
                "{column} is unknown for {}, and counts as 0 in `{SETTING}`",
                count(unknown, "selected site")
            ));
        }
        if !self.is_reached(sum) {
            notices.push(format!(
                "{column} adds up to {} over the selected sites, short of the {total} of `{SETTING}`; relax the criteria, or add sites",
                figure(sum)
            ));
        }
        notices
    }
}
