//! How unlike one site each of the others is.

use arrow::array::ArrayRef;
use sitesel_base::text::{count, nearest};
use sitesel_base::{Error, Result};
use sitesel_config::ColumnKeys;
use sitesel_expression::{Kind, has_constant_factor};
use sitesel_model::attributes::numbers;
use sitesel_model::contract::Context;
use sitesel_model::expression_columns::ExpressionColumns;
use sitesel_model::overrides::by_id;
use sitesel_model::site_table::{SiteRow, SiteTable};
use sitesel_model::z_scores::z_scores;

/// The Euclidean distance to the site `target_id`, over `keys.over`. A term without a spread is a z-score among the
/// sites with a basin.
pub fn column(
    cx: &Context<'_>,
    table: &SiteTable,
    readable: &ExpressionColumns<'_>,
    keys: &ColumnKeys,
    target_id: &str,
) -> Result<ArrayRef> {
    let setting = format!("columns.{}.over", keys.name);
    let target = find_target(table, &keys.name, target_id)?;
    let mut squares: Vec<Option<f64>> = table.sites().map(|site| site.has_basin().then_some(0.0)).collect();
    for term in &keys.over {
        let expression = term.expression();
        if term.spread().is_none() && has_constant_factor(expression) {
            cx.notice(format!("the factor in {expression}, in `{setting}`, is cancelled by the scaling; write `{{ value = …, weight = …, spread = … }}`"));
        }
        let evaluated = readable.evaluate(&setting, expression, &[Kind::Number])?;
        let value_of =
            |site: SiteRow<'_>| if site.has_basin() { evaluated.number(site.index.get()) } else { None };
        if value_of(target).is_none() {
            return Err(Error::input(
                format!(
                    "`{setting}`: {expression} is unknown for {}, which the others are compared with",
                    target.id()
                ),
                "compare the sites by what is known of that one",
            ));
        }
        let values: Vec<Option<f64>> = table.sites().map(value_of).collect();
        let in_spreads = |spread: f64| values.iter().map(|value| value.map(|value| value / spread)).collect();
        let scores = term.spread().map(in_spreads).or_else(|| z_scores(&values)).unwrap_or_else(|| {
            cx.notice(format!(
                "{expression} in `{setting}` does not differ between the sites, so it adds nothing"
            ));
            values.iter().map(|value| value.map(|_| 0.0)).collect()
        });
        let target_score = scores[target.index].unwrap_or_default();
        for (square, score) in squares.iter_mut().zip(scores) {
            *square =
                square.zip(score).map(|(sum, score)| sum + term.weight() * (score - target_score).powi(2));
        }
    }
    let unknown = table.sites().filter(|site| site.has_basin() && squares[site.index].is_none()).count();
    if unknown > 0 {
        cx.notice(format!(
            "{} is empty for {}, for lack of a value in `{setting}`",
            keys.name,
            count(unknown, "site")
        ));
    }
    Ok(numbers(squares.into_iter().map(|square| square.map(f64::sqrt))))
}

fn find_target<'a>(table: &'a SiteTable, name: &str, id: &str) -> Result<SiteRow<'a>> {
    let setting = format!("columns.{name}.distance_to");
    let Some(site) = by_id(id, &table.ids()) else {
        let remedy = match nearest(id, table.sites().map(SiteRow::id)) {
            Some(guess) => format!("did you mean {guess:?}?"),
            None => "name a candidate, or a site of `input.existing_path`".to_owned(),
        };
        return Err(Error::input(format!("`{setting}`: there is no site {id:?}"), remedy));
    };
    match table.site(site).basin().failure() {
        Some(failure) => Err(Error::input(
            format!("`{setting}`: {id} has no basin: {}", failure.reason()),
            "correct that site, or give it in `input.existing_path`, where it faces no test",
        )),
        None => Ok(table.site(site)),
    }
}
