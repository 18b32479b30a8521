//! Turns the sums over each basin into the columns of an attribute.

use std::collections::BTreeSet;

use arrow::array::ArrayRef;

use super::setting;
use super::tally::{Measured, Tally};
use crate::config::{AttributeKeys, Statistic};
use crate::contract::Context;
use crate::model::attributes::{class_column, coverage_column};
use crate::model::basin::Basin;
use crate::model::measures::{numbers, texts};
use crate::text::{class_key, count, figure};

/// A group of classes, or a class that is in no group.
struct Class {
    name: String,
    codes: Vec<i64>,
}

pub fn build(
    cx: &Context<'_>,
    keys: &AttributeKeys,
    measured: &Measured,
    basins: &[Basin],
) -> Vec<(String, ArrayRef)> {
    let tallies: Vec<Option<&Tally>> =
        basins.iter().map(|basin| Some(&measured.tallies[basin.piece? as usize])).collect();
    let has_coverage = keys.statistic.has_coverage();
    let is_covered =
        |tally: &&Tally| !has_coverage || (tally.has_data() && tally.coverage() >= keys.min_coverage);
    let covered = || tallies.iter().map(|tally| tally.filter(is_covered));

    let without_shape =
        basins.iter().filter(|basin| basin.failure.is_none() && basin.piece.is_none()).count();
    if without_shape > 0 {
        cx.notice(format!(
            "attributes are empty for {} without a polygon; add `watershed_shp`, or set `input.delineate_from_outlets`",
            count(without_shape, "site")
        ));
    }
    let uncovered = tallies.iter().flatten().filter(|tally| !is_covered(tally)).count();
    if uncovered > 0 {
        cx.notice(format!(
            "{} is empty for {} with data on less than {} % of the area (`{}`)",
            keys.name,
            count(uncovered, "basin"),
            figure(100.0 * keys.min_coverage),
            setting(keys, "min_coverage")
        ));
    }

    let of_each = |value: fn(&Tally) -> f64| {
        vec![(keys.name.clone(), numbers(covered().map(|tally| tally.map(value))))]
    };
    let mut columns = match keys.statistic {
        Statistic::Mean => of_each(Tally::mean),
        Statistic::Min => of_each(|tally| tally.least),
        Statistic::Max => of_each(|tally| tally.greatest),
        Statistic::Std => of_each(Tally::deviation),
        Statistic::Cover => of_each(Tally::coverage),
        Statistic::Sum | Statistic::Count | Statistic::LengthKm => of_each(|tally| tally.total),
        Statistic::Classes => {
            class_columns(&keys.name, &classes(cx, keys, measured), &Vec::from_iter(covered()))
        }
    };
    if has_coverage {
        let coverage = numbers(tallies.iter().map(|tally| tally.map(Tally::coverage)));
        columns.push((coverage_column(&keys.name), coverage));
    }
    columns
}

/// The groups, then the other classes that some basin has.
fn classes(cx: &Context<'_>, keys: &AttributeKeys, measured: &Measured) -> Vec<Class> {
    let codes = measured.codes();
    let name_of =
        |code: i64| measured.class_names.get(code as usize).cloned().unwrap_or_else(|| code.to_string());
    let mut classes = Vec::new();
    for (group, members) in &keys.classes {
        let is_member =
            |code: &i64| members.iter().any(|member| class_key(member) == class_key(&name_of(*code)));
        let own: Vec<i64> = codes.iter().copied().filter(is_member).collect();
        if own.is_empty() {
            cx.notice(format!(
                "no basin has any class of the group {group} in `{}`",
                setting(keys, "classes")
            ));
        }
        classes.push(Class { name: group.clone(), codes: own });
    }
    let grouped: BTreeSet<i64> = classes.iter().flat_map(|class| class.codes.clone()).collect();
    for &code in codes.difference(&grouped) {
        let name = name_of(code);
        let column = class_column(&keys.name, &name);
        match classes.iter_mut().find(|class| class_column(&keys.name, &class.name) == column) {
            Some(namesake) => {
                cx.notice(format!(
                    "the classes {:?} and {name:?} count as one, in the column {column}",
                    namesake.name
                ));
                namesake.codes.push(code);
            }
            None => classes.push(Class { name, codes: vec![code] }),
        }
    }
    classes
}

/// The dominant class, then the share of each. The first class wins a tie.
fn class_columns(name: &str, classes: &[Class], tallies: &[Option<&Tally>]) -> Vec<(String, ArrayRef)> {
    let dominant = |tally: &Tally| {
        let shares = classes.iter().map(|class| (&class.name, tally.share(&class.codes)));
        shares.min_by(|a, b| b.1.total_cmp(&a.1)).map(|(name, _)| name)
    };
    let mut columns = vec![(name.to_owned(), texts(tallies.iter().map(|tally| tally.and_then(dominant))))];
    for class in classes {
        let shares = tallies.iter().map(|tally| tally.map(|tally| tally.share(&class.codes)));
        columns.push((class_column(name, &class.name), numbers(shares)));
    }
    columns
}
