//! Checks the attributes, the columns, the rules and the design's expressions, before any stage runs.

use std::collections::HashMap;

use sitesel_base::Location;
use sitesel_base::calendar::CalendarDate;
use sitesel_base::text::nearest;
use sitesel_config::{
    AttributeKeys, ColumnKeys, Config, DistanceTerm, DonorKeys, FoldKeys, KeptColumns, RuleKeys, Statistic,
};
use sitesel_expression::{Columns, Kind, column_names, evaluate};
use sitesel_layers::computed_columns::KINDS;
use sitesel_layers::scope::{ColumnScope, declared_columns};
use sitesel_model::attributes::numbers;
use sitesel_model::columns;
use sitesel_stages::criteria::rules::RuleTest;
use sitesel_stages::thinning::designs;

use super::places::KeyPlaces;
use crate::error::Problem;

const HOW_TO_NAME: &str = "start with a letter, and use only letters, digits and _";

/// Also puts each computed column after those that it reads.
pub fn check(config: &mut Config, places: &KeyPlaces) -> Vec<Problem> {
    let (problems, order) = problems(config, places);
    let columns = &mut config.site_selection.columns;
    *columns = order.into_iter().map(|index| columns[index].clone()).collect();
    problems
}

/// The computed columns in the order of the file, but that one waits for a later one whose name nothing else has.
fn order_of_columns(all: &[ColumnKeys], scope: &ColumnScope<'_>) -> Vec<usize> {
    let mut waiting: Vec<usize> = (0..all.len()).collect();
    let mut order = Vec::new();
    while !waiting.is_empty() {
        let is_awaited = |name: &String| {
            waiting.iter().any(|&other| all[other].name.eq_ignore_ascii_case(name))
                && scope.column(name).is_none()
        };
        let is_ready =
            |&index: &usize| !all[index].expressions().any(|text| column_names(text).iter().any(is_awaited));
        order.push(waiting.remove(waiting.iter().position(is_ready).unwrap_or(0)));
    }
    order
}

fn kept_columns(kept: &KeptColumns, places: &KeyPlaces, scope: &ColumnScope<'_>) -> Vec<Problem> {
    let KeptColumns::Named(names) = kept else { return Vec::new() };
    let unknown = names.iter().enumerate().filter(|(_, name)| scope.own_column(name).is_none());
    let problem = |(index, name): (usize, &String)| {
        let remedy = match nearest(name, scope.own_names()) {
            Some(guess) => format!("did you mean {guess:?}?"),
            None => "list only columns of the table of sites, or of `input.join`".to_owned(),
        };
        places.problem(
            &format!("output.keep_columns[{index}]"),
            format!("your tables have no column {name:?}"),
            remedy,
        )
    };
    unknown.map(problem).collect()
}

/// Also gives the order in which the columns are to be computed.
fn problems(config: &Config, places: &KeyPlaces) -> (Vec<Problem>, Vec<usize>) {
    let campaign = &config.site_selection;
    let mut problems = Vec::new();
    let mut owners = HashMap::new();
    for (index, keys) in campaign.attributes.iter().enumerate() {
        let key = format!("attributes[{index}]");
        problems.extend(attribute(keys, &key, places));
        let clash = declared_columns(keys).into_iter().find_map(|column| {
            let earlier = owners.insert(column.to_lowercase(), &keys.name);
            let owner = earlier.map(|name| format!("the attribute {name}"));
            let owner = owner.or(columns::is_reserved(&column).then(|| "the catalog".to_owned()))?;
            Some(format!("gives a column {column}, which {owner} has already"))
        });
        problems.extend(clash.map(|problem| places.problem(&format!("{key}.name"), problem, "rename it")));
    }

    let mut scope = ColumnScope::new(config);
    problems.extend(kept_columns(&campaign.output.keep_columns, places, &scope));
    let order = order_of_columns(&campaign.columns, &scope);
    for &index in &order {
        let keys = &campaign.columns[index];
        let key = format!("columns[{index}]");
        let earlier = owners.insert(keys.name.to_lowercase(), &keys.name);
        let is_taken = earlier.is_some() || columns::is_reserved(&keys.name);
        if !is_column_name(&keys.name) {
            problems.push(places.problem(&format!("{key}.name"), "is not a column's name", HOW_TO_NAME));
        } else if is_taken {
            problems.push(places.problem(
                &format!("{key}.name"),
                "is the name of another column",
                "rename it",
            ));
        }
        problems.extend(computed_column(keys, &key, places, &scope));
        let typed_like = if keys.distance_to.is_some() { "0" } else { &keys.value };
        let values = evaluate(typed_like, &scope, &KINDS).ok().map(|computed| computed.values().clone());
        scope.add(&keys.name, values);
    }
    if let Some(keys) = &campaign.donors {
        problems.extend(donors(keys, places, &scope));
        for column in keys.columns() {
            if owners.insert(column.to_lowercase(), &campaign.selection_id).is_some() {
                let problem = format!("gives a column {column}, which the campaign has already");
                problems.push(places.problem(
                    "donors.estimate",
                    problem,
                    "rename that column, or list it once",
                ));
            }
            scope.add(&column, Some(numbers(std::iter::empty())));
        }
    }
    if let Some(name) = campaign.folds.as_ref().and_then(FoldKeys::column) {
        let kinds = [Kind::Text, Kind::Number, Kind::Condition];
        problems.extend(expression("folds.by", name, &kinds, places, &scope));
    }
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
    for (index, text) in designs::attributes_of(thinning).iter().enumerate() {
        let key = format!("spatial_selection.design_attributes[{index}]");
        problems.extend(expression(&key, text, &[Kind::Number], places, &scope));
    }
    if let Some(stop) = &thinning.stop_at {
        problems.extend(expression(
            "spatial_selection.stop_at.column",
            &stop.column,
            &[Kind::Number],
            places,
            &scope,
        ));
    }
    (problems, order)
}

fn computed_column(
    keys: &ColumnKeys,
    key: &str,
    places: &KeyPlaces,
    scope: &ColumnScope<'_>,
) -> Vec<Problem> {
    let refuse = |subkey: &str, problem: &str, remedy: &str| {
        vec![places.problem(&format!("{key}{subkey}"), problem, remedy)]
    };
    match (keys.value.is_empty(), &keys.distance_to, keys.over.is_empty()) {
        (true, None, _) | (false, Some(_), _) => {
            refuse("", "needs exactly one of `value` and `distance_to`", "write one column for each")
        }
        (false, None, false) => refuse(".over", "has no meaning without `distance_to`", "remove it"),
        (false, None, true) => {
            Vec::from_iter(expression(&format!("{key}.value"), &keys.value, &KINDS, places, scope))
        }
        (true, Some(_), true) => refuse(
            ".distance_to",
            "needs `over`",
            "add it, such as `over = [\"ln(area_km2)\", \"elevation_mean_m\"]`",
        ),
        (true, Some(_), false) => {
            let check = |(index, term): (usize, &DistanceTerm)| {
                let subkey = if matches!(term, DistanceTerm::Plain(_)) { "" } else { ".value" };
                expression(
                    &format!("{key}.over[{index}]{subkey}"),
                    term.expression(),
                    &[Kind::Number],
                    places,
                    scope,
                )
            };
            keys.over.iter().enumerate().filter_map(check).collect()
        }
    }
}

fn donors(keys: &DonorKeys, places: &KeyPlaces, scope: &ColumnScope<'_>) -> Vec<Problem> {
    let mut problems = Vec::new();
    for (index, name) in keys.estimate.iter().enumerate() {
        let key = format!("donors.estimate[{index}]");
        problems.extend(match is_column_name(name) {
            true => expression(&key, name, &[Kind::Number], places, scope),
            false => Some(places.problem(
                &key,
                "is not a column's name",
                "compute it in [[site_selection.columns]], and name that",
            )),
        });
    }
    for (index, text) in keys.over.iter().enumerate() {
        let key = format!("donors.over[{index}]");
        let is_estimated =
            |name: &String| keys.estimate.iter().any(|estimated| estimated.eq_ignore_ascii_case(name));
        problems.extend(match column_names(text).into_iter().find(is_estimated) {
            Some(name) => Some(places.problem(
                &key,
                format!("reads {name}, which is to be estimated"),
                "compare basins by what is known without a gauge",
            )),
            None => expression(&key, text, &[Kind::Number], places, scope),
        });
    }
    problems.extend(
        keys.only
            .as_ref()
            .and_then(|text| expression("donors.only", text, &[Kind::Condition], places, scope)),
    );
    problems
}

fn is_column_name(name: &str) -> bool {
    name.starts_with(char::is_alphabetic)
        && name.chars().all(|letter| letter.is_alphanumeric() || letter == '_')
}

fn attribute(keys: &AttributeKeys, key: &str, places: &KeyPlaces) -> Option<Problem> {
    let statistic = keys.statistic;
    let (subkey, problem, remedy) = if !is_column_name(&keys.name) {
        ("name", "is not a column's name".to_owned(), HOW_TO_NAME)
    } else if keys.path == Location::default() {
        ("path", "is missing".to_owned(), "give a file or an address, or name a `dataset`")
    } else if keys.has_tiles() && keys.tile_degrees.is_none() {
        ("path", "is an address of tiles, whose size is not given".to_owned(), "add `tile_degrees`")
    } else if keys.tile_degrees.is_some() && !keys.has_tiles() && keys.dataset.is_none() {
        ("tile_degrees", "has no meaning for this `path`".to_owned(), "put {lat} and {lon} in an address")
    } else if keys.has_years() && (keys.period.is_none() || keys.over_time.is_none()) {
        ("path", "is an address of years, which are not chosen".to_owned(), "add `period` and `over_time`")
    } else if keys.plausible_at.is_some() && !keys.path.is_web() {
        ("plausible_at", "is only for a raster on the web".to_owned(), "use `plausible_range`")
    } else if keys.plausible_range.is_some_and(|[low, high]| low > high) {
        ("plausible_range", "must increase".to_owned(), "write it as [lowest, highest]")
    } else if keys.band.is_some() && keys.over_time.is_some() {
        ("over_time", "contradicts `band`".to_owned(), "keep one of them")
    } else if keys.accumulation.is_some() && keys.over_time.is_none() {
        ("accumulation", "has no meaning without `over_time`".to_owned(), "remove it, or add `over_time`")
    } else if let Some(problem) = keys.period.as_ref().and_then(period_problem) {
        ("period", problem, "write it like [\"1991-01-01\", \"2020-12-31\"]")
    } else if keys.band.is_some() && (keys.period.is_some() || !keys.months.is_empty()) {
        ("band", "contradicts `period` and `months`".to_owned(), "set `over_time` in its place")
    } else if keys.valid_range.is_some_and(|[low, high]| low > high) {
        ("valid_range", "must increase".to_owned(), "write it as [lowest, highest]")
    } else if let Some(subkey) = key_about_values(keys)
        && !statistic.has_coverage()
    {
        (
            subkey,
            format!("has no meaning for the {}", statistic.as_str()),
            "remove it, or choose sum, mean or classes",
        )
    } else if !keys.classes.is_empty() && statistic != Statistic::Classes {
        ("classes", format!("has no meaning for the {}", statistic.as_str()), "add `statistic = \"classes\"`")
    } else if keys.field.is_some() && statistic == Statistic::Classes && keys.scale.or(keys.offset).is_some()
    {
        ("field", "gives classes, which have no `scale` or `offset`".to_owned(), "remove them")
    } else {
        return None;
    };
    Some(places.problem(&format!("{key}.{subkey}"), problem, remedy))
}

fn period_problem([start, end]: &[String; 2]) -> Option<String> {
    match (CalendarDate::parse(start), CalendarDate::parse_end(end)) {
        (None, _) => Some(format!("{start:?} is not a date")),
        (_, None) => Some(format!("{end:?} is not a date")),
        (start, end) => (start > end).then(|| "ends before it starts".to_owned()),
    }
}

/// The first key that is set, of those that say how values are read.
fn key_about_values(keys: &AttributeKeys) -> Option<&'static str> {
    let written = [
        ("field", keys.field.is_some()),
        ("nodata", keys.nodata.is_some()),
        ("valid_range", keys.valid_range.is_some()),
        ("scale", keys.scale.is_some()),
        ("offset", keys.offset.is_some()),
    ];
    written.into_iter().find(|(_, is_set)| *is_set).map(|(key, _)| key)
}

fn rule(
    config: &Config,
    keys: &RuleKeys,
    key: &str,
    places: &KeyPlaces,
    scope: &ColumnScope<'_>,
) -> Option<Problem> {
    let refuse = |subkey: &str, problem: &str, remedy: &str| {
        Some(places.problem(&format!("{key}{subkey}"), problem, remedy))
    };
    let written = [&keys.require, &keys.prefer, &keys.stratify_by].into_iter().flatten().count();
    let Some(test) = RuleTest::of(keys).filter(|_| written == 1) else {
        return refuse(
            "",
            "needs exactly one of `require`, `prefer` and `stratify_by`",
            "write one rule for each",
        );
    };
    if keys.name.contains([';', '.', ':']) {
        return refuse(".name", "holds one of ; . :", "rename it");
    }
    let (subkey, text) = test.written();
    let mode = test.policy(&config.site_selection, keys).mode;
    if !test.modes().contains(&mode) {
        let problem = format!("a rule with `{subkey}` cannot run as {}", mode.as_str());
        return refuse(".mode", &problem, "remove the mode, or write the rule with `require`");
    }
    if !keys.breaks.is_empty() && keys.stratify_by.is_none() {
        return refuse(".breaks", "has no meaning without `stratify_by`", "remove it");
    }
    if !keys.breaks.is_sorted_by(|low, high| low < high) {
        return refuse(".breaks", "must increase", "put them in order, each once");
    }
    if subkey == "stratify_by"
        && keys.breaks.is_empty()
        && evaluate(text, scope, &[]).is_ok_and(|value| value.kind() == Some(Kind::Number))
    {
        return refuse(
            ".stratify_by",
            "is a number, so it needs `breaks`",
            "add them, such as `breaks = [50, 200]`",
        );
    }
    expression(&format!("{key}.{subkey}"), text, test.kinds(), places, scope)
}

/// The problem with the expression written at `key`, if it has one.
fn expression(
    key: &str,
    text: &str,
    wanted: &[Kind],
    places: &KeyPlaces,
    scope: &dyn Columns,
) -> Option<Problem> {
    let fault = evaluate(text, scope, wanted).err()?;
    let message = format!("`{key}`: {fault}");
    Some(match places.of(key) {
        Some(place) => Problem::at(&place.within_value(text, fault.span), message, fault.remedy),
        None => Problem::new(message, fault.remedy),
    })
}
