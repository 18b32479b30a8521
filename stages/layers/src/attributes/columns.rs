//! Turns the sums over each basin into the columns of an attribute.

use std::collections::BTreeSet;

use arrow::array::ArrayRef;
use sitesel_base::text::{count, figure, names_class};
use sitesel_config::{AttributeKeys, Statistic};
use sitesel_model::attributes::{class_column, coverage_column, numbers, texts};
use sitesel_model::basin::Basin;
use sitesel_model::contract::Context;
use sitesel_model::contract::arrow_table::ArrowTable;

use super::setting;
use super::sums::{LayerSums, ZonalSums};

/// A group of classes, or a class that is in no group.
struct Class {
    name: String,
    column: String,
    codes: Vec<i128>,
}

pub fn build(
    cx: &Context<'_>,
    keys: &AttributeKeys,
    measured: &LayerSums,
    basins: &ArrowTable<Basin>,
) -> Vec<(String, ArrayRef)> {
    let all_sums: Vec<Option<&ZonalSums>> =
        basins.rows().map(|basin| Some(&measured.all_sums[basin.subbasin()? as usize])).collect();
    let has_coverage = keys.statistic.has_coverage();
    let is_covered =
        |sums: &&ZonalSums| !has_coverage || (sums.has_data() && sums.coverage() >= keys.min_coverage);
    let covered = || all_sums.iter().map(|sums| sums.filter(is_covered));

    let without_shape =
        basins.rows().filter(|basin| basin.failure().is_none() && basin.subbasin().is_none()).count();
    if without_shape > 0 {
        cx.notice(format!(
            "attributes are empty for {} without a polygon; add `watershed_shp`, or set `input.delineate_from_outlets`",
            count(without_shape, "site")
        ));
    }
    let uncovered = all_sums.iter().flatten().filter(|sums| !is_covered(sums)).count();
    if uncovered > 0 {
        cx.notice(format!(
            "{} is empty for {} with data on less than {} % of the area (`{}`)",
            keys.name,
            count(uncovered, "basin"),
            figure(100.0 * keys.min_coverage),
            setting(keys, "min_coverage")
        ));
    }

    let of_each = |value: fn(&ZonalSums) -> f64| {
        vec![(
            keys.name.clone(),
            numbers(covered().map(|sums| sums.map(value).filter(|value| value.is_finite()))),
        )]
    };
    let mut columns = match keys.statistic {
        Statistic::Mean => of_each(ZonalSums::mean),
        Statistic::Min => of_each(|sums| sums.min),
        Statistic::Max => of_each(|sums| sums.max),
        Statistic::Std => of_each(ZonalSums::deviation),
        Statistic::Cover => of_each(ZonalSums::coverage),
        Statistic::CircularMean => of_each(ZonalSums::circular_mean),
        Statistic::Count => of_each(ZonalSums::count),
        Statistic::Sum | Statistic::LengthKm => of_each(|sums| sums.total),
        Statistic::Classes => {
            class_columns(&keys.name, &classes(cx, keys, measured), &Vec::from_iter(covered()))
        }
    };
    if has_coverage {
        let coverage = numbers(all_sums.iter().map(|sums| sums.map(ZonalSums::coverage)));
        columns.push((coverage_column(&keys.name), coverage));
    }
    columns
}

/// The groups, then the other classes that some basin has.
fn classes(cx: &Context<'_>, keys: &AttributeKeys, measured: &LayerSums) -> Vec<Class> {
    let present = measured.codes();
    let named: Vec<(i128, String)> = match &measured.class_names[..] {
        [] => present.iter().map(|&code| (code, code.to_string())).collect(),
        names => (0..).zip(names.iter().cloned()).collect(),
    };
    let names: Vec<String> = named.iter().map(|(_, name)| name.clone()).collect();
    let group = |name: &String| Class {
        name: name.clone(),
        column: class_column(&keys.name, name),
        codes: Vec::new(),
    };
    let mut classes: Vec<Class> = keys.classes.keys().map(group).collect();

    for ((code, name), columns) in named.into_iter().zip(columns_of_classes(keys, &names)) {
        if present.contains(&code) {
            for column in columns.into_iter() {
                if let Some(group) = classes.iter_mut().find(|class| class.column == column) {
                    group.codes.push(code);
                    continue;
                }
                let usual = class_column(&keys.name, &name);
                if column != usual {
                    cx.notice(format!(
                        "the class {name:?} has the column {column}, as another class has {usual}"
                    ));
                }
                classes.push(Class { name: name.clone(), column, codes: vec![code] });
            }
        }
    }
    // A dataset names all its classes, and few regions have them all.
    let is_of_dataset = |class: &Class| keys.dataset.is_some() && keys.classes[&class.name].len() == 1;
    for group in classes.iter().filter(|class| class.codes.is_empty() && !is_of_dataset(class)) {
        cx.notice(format!(
            "no basin has any class of the group {} in `{}`",
            group.name,
            setting(keys, "classes")
        ));
    }
    classes
}

/// The columns that each class of a layer counts in: those of its groups, or else its own.
///
/// A member of a group stands for the class of exactly that name. Only if there is none, case and accents do not
/// count. Classes whose columns would have one name are told apart by `_2`, `_3` and so on.
pub fn columns_of_classes(keys: &AttributeKeys, names: &[String]) -> Vec<Vec<String>> {
    let mut taken: BTreeSet<String> = names.iter().map(|name| class_column(&keys.name, name)).collect();
    let mut given = BTreeSet::new();
    let mut of_class = |name: &String| {
        let groups = keys
            .classes
            .iter()
            .filter(|(_, members)| members.iter().any(|member| names_class(member, name, names)));
        let of_groups: Vec<String> = groups.map(|(group, _)| class_column(&keys.name, group)).collect();
        if !of_groups.is_empty() {
            return of_groups;
        }
        let usual = class_column(&keys.name, name);
        if given.insert(usual.clone()) {
            return vec![usual];
        }
        (2..)
            .map(|rank| format!("{usual}_{rank}"))
            .find(|column| taken.insert(column.clone()))
            .into_iter()
            .collect()
    };
    names.iter().map(&mut of_class).collect()
}

/// The dominant class, then the share of each. The first class wins a tie.
fn class_columns(name: &str, classes: &[Class], all_sums: &[Option<&ZonalSums>]) -> Vec<(String, ArrayRef)> {
    let dominant = |sums: &ZonalSums| {
        let shares = classes.iter().map(|class| (&class.name, sums.share(&class.codes)));
        shares.min_by(|a, b| b.1.total_cmp(&a.1)).map(|(name, _)| name)
    };
    let mut columns = vec![(name.to_owned(), texts(all_sums.iter().map(|sums| sums.and_then(dominant))))];
    for class in classes {
        let shares = all_sums.iter().map(|sums| sums.map(|sums| sums.share(&class.codes)));
        columns.push((class.column.clone(), numbers(shares)));
    }
    columns
}
