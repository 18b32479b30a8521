//! The value or the class of each feature.

use std::collections::BTreeSet;

use sitesel_base::Result;
use sitesel_base::missing::{HUGE, USUAL_FILLS, stands_apart};
use sitesel_base::text::class_key;
use sitesel_config::AttributeKeys;
use sitesel_tables::table::{ColumnId, Row, Table};

fn is_declared_missing(keys: &AttributeKeys, number: f64) -> bool {
    keys.nodata.iter().flatten().any(|&nodata| nodata == number)
        || keys.valid_range.is_some_and(|[low, high]| !(low..=high).contains(&number))
}

/// The place of each feature's class among the classes, and those classes in alphabetical order.
pub fn classes(keys: &AttributeKeys, table: &Table, column: ColumnId) -> (Vec<Option<f64>>, Vec<String>) {
    let has_data = |class: &String| !class.parse().is_ok_and(|number| is_declared_missing(keys, number));
    let classes: Vec<Option<String>> = table.rows().map(|row| row.code_in(column).filter(has_data)).collect();
    let order = |class: &String| (class_key(class), class.clone());
    let sorted = Vec::from_iter(classes.iter().flatten().map(order).collect::<BTreeSet<_>>());
    let place = |class: &Option<String>| Some(sorted.binary_search(&order(class.as_ref()?)).ok()? as f64);
    (classes.iter().map(place).collect(), sorted.iter().map(|(_, class)| class.clone()).collect())
}

pub fn numbers(keys: &AttributeKeys, table: &Table, column: ColumnId) -> Result<Vec<Option<f64>>> {
    let read = |row: Row<'_>| Ok(row.number_in(column)?.filter(|&number| !is_declared_missing(keys, number)));
    let mut numbers: Vec<Option<f64>> = table.rows().map(read).collect::<Result<_>>()?;

    if keys.nodata.as_ref().is_none_or(|values| !values.is_empty()) && keys.valid_range.is_none() {
        let is_suspect = |number: f64| USUAL_FILLS.contains(&number) || number.abs() >= HUGE;
        let others = || numbers.iter().flatten().copied().filter(|&number| !is_suspect(number));
        let range = [others().fold(f64::INFINITY, f64::min), others().fold(f64::NEG_INFINITY, f64::max)];
        for (row, number) in table.rows().zip(&mut numbers) {
            if number.take_if(|number| is_suspect(*number) && stands_apart(*number, range)).is_some() {
                row.note_code(column);
            }
        }
    }
    let rescale = |number: f64| number * keys.scale.unwrap_or(1.0) + keys.offset.unwrap_or(0.0);
    Ok(numbers.into_iter().map(|number| number.map(rescale)).collect())
}
