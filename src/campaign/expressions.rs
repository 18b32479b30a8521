//! Checks the attributes, the rules and the design's expressions, before any stage runs.

use std::collections::HashMap;

use sitesel_expression::{Columns, Kind, evaluate};
use sitesel_stages::config::{AttributeKeys, Config, Design, RuleKeys, Statistic};
use sitesel_stages::inputs::scope::{Scope, declared_columns};
use sitesel_stages::model::measures;
use sitesel_stages::pipeline::criteria::rules::Test;

use super::places::Places;
use crate::error::Problem;

pub fn problems(config: &Config, places: &Places) -> Vec<Problem> {
    let campaign = &config.site_selection;
    let mut problems = Vec::new();
    let mut owners = HashMap::new();
    for (index, keys) in campaign.attributes.iter().enumerate() {
        let key = format!("attributes[{index}]");
        problems.extend(attribute(keys, &key, places));
        let clash = declared_columns(keys).into_iter().find_map(|column| {
            let earlier = owners.insert(column.to_lowercase(), &keys.name);
            let owner = earlier.map(|name| format!("the attribute {name}"));
            let owner = owner.or(measures::is_taken(&column).then(|| "the catalog".to_owned()))?;
            Some(format!("gives a column {column}, which {owner} has already"))
        });
        problems.extend(clash.map(|problem| places.problem(&format!("{key}.name"), problem, "rename it")));
    }

    let scope = Scope::new(config);
    let rules = &campaign.criteria.rules;
    for (index, keys) in rules.iter().enumerate() {
        let key = format!("criteria.rules[{index}]");
        if rules[..index].iter().any(|earlier| earlier.name == keys.name) {
            let problem = format!("{:?} is named twice among the rules", keys.name);
            problems.push(places.problem(&format!("{key}.name"), problem, "keep one, or rename it"));
        }
        problems.extend(rule(config, keys, &key, places, &scope));
    }
    let thinning = &campaign.spatial_selection;
    if thinning.design == Design::Representative {
        for (index, text) in thinning.design_attributes.iter().enumerate() {
            let key = format!("spatial_selection.design_attributes[{index}]");
            problems.extend(expression(&key, text, &[Kind::Number], places, &scope));
        }
    }
    problems
}

fn attribute(keys: &AttributeKeys, key: &str, places: &Places) -> Option<Problem> {
    let is_name = keys.name.starts_with(|letter: char| letter.is_alphabetic())
        && keys.name.chars().all(|letter| letter.is_alphanumeric() || letter == '_');
    let statistic = keys.statistic;
    let (own, problem, remedy) = if !is_name {
        (
            "name",
            "is not a column's name".to_owned(),
            "start with a letter, and use only letters, digits and _",
        )
    } else if keys.band.is_some() && keys.over_time.is_some() {
        ("over_time", "contradicts `band`".to_owned(), "keep one of them")
    } else if !keys.classes.is_empty() && statistic != Statistic::Classes {
        ("classes", format!("has no meaning for the {}", statistic.as_str()), "add `statistic = \"classes\"`")
    } else if keys.field.is_some() && !statistic.has_coverage() {
        (
            "field",
            format!("has no meaning for the {}", statistic.as_str()),
            "remove it, or choose sum, mean or classes",
        )
    } else {
        return None;
    };
    Some(places.problem(&format!("{key}.{own}"), problem, remedy))
}

fn rule(config: &Config, keys: &RuleKeys, key: &str, places: &Places, scope: &Scope<'_>) -> Option<Problem> {
    let refuse = |own: &str, problem: &str, remedy: &str| {
        Some(places.problem(&format!("{key}{own}"), problem, remedy))
    };
    let written = [&keys.require, &keys.prefer, &keys.stratify_by].into_iter().flatten().count();
    let Some(test) = Test::of(keys).filter(|_| written == 1) else {
        return refuse(
            "",
            "needs exactly one of `require`, `prefer` and `stratify_by`",
            "write one rule for each",
        );
    };
    if keys.name.contains([';', '.', ':']) {
        return refuse(".name", "holds one of ; . :", "rename it");
    }
    let (own, text) = test.written();
    let mode = test.policy(&config.site_selection, keys).mode;
    if !test.modes().contains(&mode) {
        let problem = format!("a rule with `{own}` cannot run as {}", mode.as_str());
        return refuse(".mode", &problem, "remove the mode, or write the rule with `require`");
    }
    if !keys.breaks.is_empty() && keys.stratify_by.is_none() {
        return refuse(".breaks", "has no meaning without `stratify_by`", "remove it");
    }
    if !keys.breaks.is_sorted_by(|low, high| low < high) {
        return refuse(".breaks", "must increase", "put them in order, each once");
    }
    if own == "stratify_by"
        && keys.breaks.is_empty()
        && evaluate(text, scope, &[]).is_ok_and(|value| value.kind() == Some(Kind::Number))
    {
        return refuse(
            ".stratify_by",
            "is a number, so it needs `breaks`",
            "add them, such as `breaks = [50, 200]`",
        );
    }
    expression(&format!("{key}.{own}"), text, test.kinds(), places, scope)
}

/// The problem with the expression written at `key`, if it has one.
fn expression(
    key: &str,
    text: &str,
    wanted: &[Kind],
    places: &Places,
    scope: &dyn Columns,
) -> Option<Problem> {
    let fault = evaluate(text, scope, wanted).err()?;
    let message = format!("`{key}`: {fault}");
    Some(match places.of(key) {
        Some(place) => Problem::at(&place.within_value(text, fault.span), message, fault.remedy),
        None => Problem::new(message, fault.remedy),
    })
}
