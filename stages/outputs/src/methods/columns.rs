//! What the columns in the campaign's expressions stand for.

use sitesel_base::text::{as_code, listed};
use sitesel_config::{
    AttributeKeys, ColumnKeys, DistanceTerm, DonorKeys, Mode, OverTime, RuleKeys, Statistic,
};
use sitesel_expression::column_names;
use sitesel_layers::scope::declared_columns;
use sitesel_model::columns::{self, SiteColumn};
use sitesel_model::references::ADDOR;
use sitesel_selection::criteria::rules::RuleTest;

use super::Run;
use super::data::named;

const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];

pub fn sentences(run: &Run<'_>) -> Vec<String> {
    let mut clauses = Vec::new();
    let mut given = Vec::new();
    let mut needs_water_years = false;
    for name in used_names(run) {
        if let Some(meaning) = of_donors(run, &name) {
            clauses.push(format!("{} is {meaning}", as_code(&name)));
            continue;
        }
        let computed = run.campaign.columns.iter().find(|keys| keys.name.eq_ignore_ascii_case(&name));
        if run.table.given.is_read(&name) {
            given.push(as_code(&name));
            continue;
        }
        let meaning = match (computed, attribute_of(run, &name), columns::find(&name)) {
            (Some(keys), ..) => computed_column(keys),
            (None, Some(keys), _) => attribute(keys, &name),
            (None, None, Some(column)) => {
                let signature = column.signature();
                needs_water_years |= signature.is_some_and(|signature| signature.uses_water_years);
                let reference = signature
                    .and_then(|signature| signature.reference)
                    .or(column.topic.needs_forcing().then_some(ADDOR));
                let citation =
                    reference.map(|reference| format!(" ({})", run.cite(reference))).unwrap_or_default();
                definition(column) + &citation
            }
            (None, None, None) => "unknown, as the campaign has no such column".to_owned(),
        };
        clauses.push(format!("{} is {meaning}", as_code(&name)));
    }

    let mut sentences =
        Vec::from_iter((!clauses.is_empty()).then(|| format!("Here, {}.", clauses.join("; "))));
    if !given.is_empty() {
        let (noun, verb) = if given.len() == 1 { ("column", "was") } else { ("columns", "were") };
        sentences.push(format!("The {noun} {} {verb} given with the sites.", listed(&given, "and")));
    }
    if needs_water_years {
        let keys = &run.campaign.records;
        let month = MONTHS[(keys.water_year_start_month as usize + 11) % 12];
        sentences.push(format!(
            "A water year starts in {month}, and is complete if it lacks at most {} days.",
            keys.max_missing_days
        ));
    }
    sentences
}

/// A column's meaning as it follows "is": its first sentence, without the manual's links, and with its unit.
fn definition(column: &SiteColumn) -> String {
    let sentence = column.meaning.split(". ").next().unwrap_or_default().trim_end_matches('.');
    let mut text = match sentence.split_once("](") {
        Some((before, link)) => before.replace('[', "") + link.split_once(')').map_or("", |(_, after)| after),
        None => sentence.to_owned(),
    };
    // A name such as Pettitt's keeps its capital.
    let first_word = text.split([' ', ',']).next().unwrap_or_default();
    if ["The", "A", "Its", "How", "Whether", "Where", "From", "Equal"].contains(&first_word) {
        text[..1].make_ascii_lowercase();
    }
    if column.unit.is_empty() || text.contains(column.unit) {
        text
    } else {
        format!("{text}, in {}", column.unit)
    }
}

/// The columns of the expressions that decided something, and of the computed columns that those read.
fn used_names(run: &Run<'_>) -> Vec<String> {
    let thinning = &run.campaign.spatial_selection;
    let decides = |rule: &&RuleKeys| {
        RuleTest::of(rule).is_some_and(|test| test.policy(run.campaign, rule).mode != Mode::ReportOnly)
    };
    let rules = run.campaign.criteria.rules.iter().filter(decides);
    let rules = rules.flat_map(|rule| [&rule.require, &rule.prefer, &rule.stratify_by]).flatten();
    let of_design = run.design.attributes();
    let of_donors = run.campaign.donors.iter().flat_map(DonorKeys::expressions);
    let mut expressions: Vec<&String> = rules
        .chain(of_design)
        .chain(thinning.stop_at.iter().map(|stop| &stop.column))
        .chain(of_donors)
        .collect();
    let mut names = Vec::new();
    let mut next = 0;
    while let Some(expression) = expressions.get(next) {
        next += 1;
        for name in column_names(expression) {
            if names.contains(&name) {
                continue;
            }
            for keys in run.campaign.columns.iter().filter(|keys| keys.name.eq_ignore_ascii_case(&name)) {
                expressions.extend(keys.expressions());
            }
            names.push(name);
        }
    }
    names
}

fn of_donors(run: &Run<'_>, name: &str) -> Option<String> {
    const MEANINGS: [&str; 3] = [
        "the donors' estimate of",
        "the lower end of a 90 % interval for",
        "the upper end of a 90 % interval for",
    ];
    run.campaign.donors.as_ref()?.estimate.iter().find_map(|estimated| {
        let place =
            DonorKeys::columns_of(estimated).iter().position(|column| column.eq_ignore_ascii_case(name))?;
        Some(format!("{} {}", MEANINGS[place], as_code(estimated)))
    })
}

fn computed_column(keys: &ColumnKeys) -> String {
    let Some(target) = &keys.distance_to else { return as_code(&keys.value) };
    if keys.over.iter().any(|term| matches!(term, DistanceTerm::Weighted(_))) {
        let describe = |term: &DistanceTerm| {
            let spread =
                term.spread().map_or("its standard deviation".to_owned(), |spread| spread.to_string());
            format!("{} (over {spread}, weight {})", as_code(term.expression()), term.weight())
        };
        let terms = listed(&Vec::from_iter(keys.over.iter().map(describe)), "and");
        return format!(
            "the root of the weighted sum of the squared differences from the site {} in {terms}",
            as_code(target)
        );
    }
    let over: Vec<String> = keys.over.iter().map(|term| as_code(term.expression())).collect();
    format!(
        "the Euclidean distance to the site {} in the z-scores of {}",
        as_code(target),
        listed(&over, "and")
    )
}

fn attribute_of<'a>(run: &Run<'a>, name: &str) -> Option<&'a AttributeKeys> {
    let attributes = &run.campaign.attributes;
    let declares =
        |keys: &&AttributeKeys| declared_columns(keys).iter().any(|column| column.eq_ignore_ascii_case(name));
    let has_class = |keys: &&AttributeKeys| {
        keys.statistic == Statistic::Classes
            && columns::find(name).is_none()
            && name.starts_with(&format!("{}_", keys.name.to_lowercase()))
    };
    attributes.iter().find(declares).or_else(|| attributes.iter().find(has_class))
}

fn attribute(keys: &AttributeKeys, column: &str) -> String {
    let source = keys
        .dataset
        .as_ref()
        .map_or_else(|| named(&keys.path), |name| format!("the dataset {}", as_code(name)));
    let layer =
        keys.unit.as_ref().map_or_else(|| source.clone(), |unit| format!("{source}, in {}", as_code(unit)));
    let suffix = column.get(keys.name.len() + 1..).unwrap_or_default();
    let steps = match keys.over_time {
        Some(OverTime::AnnualTotal) => "the mean annual total of ",
        Some(OverTime::Mean) => "the mean in time of ",
        Some(OverTime::Sum) => "the sum in time of ",
        Some(OverTime::Min) => "the minimum in time of ",
        Some(OverTime::Max) => "the maximum in time of ",
        None => "",
    };
    let field = keys.field.as_ref().map(|field| format!("{} in ", as_code(field))).unwrap_or_default();
    let values = |statistic: &str| format!("the {statistic} over the basin of {steps}{field}{layer}");
    let meaning = match keys.statistic {
        _ if suffix == "coverage" => return format!("the share of the basin for which {layer} has data"),
        Statistic::Classes if suffix.is_empty() => {
            format!("the class of {layer} that covers most of the basin")
        }
        Statistic::Classes => format!("the share of the basin in the class {} of {layer}", as_code(suffix)),
        Statistic::Cover => format!("the share of the basin that {layer} covers"),
        Statistic::Count => format!("the number of features of {layer} in the basin"),
        Statistic::LengthKm => format!("the length of the lines of {layer} in the basin"),
        Statistic::Mean => values("mean"),
        Statistic::Min => values("minimum"),
        Statistic::Max => values("maximum"),
        Statistic::Std => values("standard deviation"),
        Statistic::Sum => values("sum"),
        Statistic::CircularMean => values("circular mean"),
    };
    let months: Vec<&str> = keys.months.iter().map(|&month| MONTHS[(usize::from(month) + 11) % 12]).collect();
    let details = [
        keys.period.as_ref().map(|[start, end]| format!(", from {start} to {end}")),
        (!months.is_empty()).then(|| format!(", in {}", listed(&months, "and"))),
        keys.scale.map(|scale| format!(", with its values multiplied by {scale}")),
        keys.offset.map(|offset| format!(", with {offset} added")),
    ];
    details.into_iter().flatten().fold(meaning, |text, detail| text + &detail)
}
