//! The columns of a table or a layer, their types, and the role that each would take.

use std::collections::{BTreeSet, HashMap};

use arrow::array::{Array, AsArray};
use arrow::datatypes::{DataType, Date32Type, Float64Type};
use geo::BoundingRect;
use sitesel_base::text::figure;
use sitesel_expression::iso_date;
use sitesel_files::summary::{ColumnSummary, TableSummary};
use sitesel_layers::own_columns::cells::{ColumnCells, TypedColumn};
use sitesel_spatial::geometry;
use sitesel_tables::areas::{self, AreaKeys};
use sitesel_tables::dataset::Dataset;
use sitesel_tables::table::{ColumnId, Table};
use sitesel_tables::{columns, points};

/// The different texts of a column that are shown.
const MAX_EXAMPLES: usize = 4;

pub fn of(dataset: &Dataset, layer: Option<&str>) -> TableSummary {
    let table = &dataset.table;
    let roles = roles(table);
    // Two columns of one name are no fault until one of them is used.
    let mut notes = table.take_notices();
    notes.extend(table.finish().err().map(|error| table.without_folder(error)));
    let mut columns = Vec::new();
    for (column, header) in table.columns.iter().enumerate() {
        let mut cells = ColumnCells::default();
        cells.append(table, column, 0);
        let TypedColumn { values, rereading, assumptions } =
            cells.into_typed(&header.name, table.rows().len());
        notes.extend(assumptions.into_iter().map(|assumption| assumption.text));
        let values = rereading.unwrap_or(values);
        let (kind, shown) = describe(&values);
        columns.push(ColumnSummary {
            name: header.name.clone(),
            kind: kind.to_owned(),
            role: roles.get(&column).cloned(),
            unit: header.unit.clone().filter(|unit| !unit.is_empty()),
            unknown: values.logical_null_count(),
            values: shown,
        });
    }
    let shapes = || dataset.shapes.iter().flatten().flatten();
    let types: BTreeSet<String> = shapes().map(|shape| geometry::type_name(shape).to_string()).collect();
    let bounds = geometry::enclosing(shapes().filter_map(BoundingRect::bounding_rect));
    TableSummary {
        layer: layer.map(str::to_owned),
        rows: table.rows().len(),
        geometries: Vec::from_iter(types),
        crs: dataset.crs.as_ref().map(|crs| crs.label().to_owned()),
        bounds: bounds.map(|bounds| [bounds.min().x, bounds.min().y, bounds.max().x, bounds.max().y]),
        columns,
        notes,
    }
}

fn roles(table: &Table) -> HashMap<ColumnId, String> {
    let named = [
        ("id", &columns::IDS[..]),
        ("name", &columns::LABELS),
        ("crs", &columns::CRSS),
        ("record length", &["record_years"]),
    ];
    let mut roles: HashMap<ColumnId, String> = named
        .into_iter()
        .filter_map(|(role, names)| Some((table.find_any(names)?, role.to_owned())))
        .collect();
    if let Some([x, y]) = points::usual_columns(table) {
        roles.extend([(x, "x".to_owned()), (y, "y".to_owned())]);
    }
    let areas = areas::find(table, &AreaKeys { column: None, km2_per_unit: None, table: "input" })
        .unwrap_or_default();
    roles.extend(areas.first().map(|area| (area.column, "area".to_owned())));
    roles
}

/// The type of a column, and its values in a few words.
fn describe(values: &dyn Array) -> (&'static str, String) {
    let between = |ends: Option<(String, String)>| match ends {
        Some((low, high)) if low != high => format!("{low} to {high}"),
        Some((only, _)) => only,
        None => String::new(),
    };
    match values.data_type() {
        DataType::Float64 => {
            let numbers = || values.as_primitive::<Float64Type>().iter().flatten();
            (
                "number",
                between(numbers().reduce(f64::min).map(figure).zip(numbers().reduce(f64::max).map(figure))),
            )
        }
        DataType::Date32 => {
            let days = || values.as_primitive::<Date32Type>().iter().flatten();
            ("date", between(days().min().and_then(iso_date).zip(days().max().and_then(iso_date))))
        }
        DataType::Boolean => ("true or false", format!("{} true", values.as_boolean().true_count())),
        DataType::Utf8 => {
            let texts: BTreeSet<&str> = values.as_string::<i32>().iter().flatten().collect();
            let mut shown: Vec<String> =
                texts.iter().take(MAX_EXAMPLES).map(|text| format!("{:?}", format!("{text:.24}"))).collect();
            shown.extend(
                (texts.len() > MAX_EXAMPLES).then(|| format!("and {} more", texts.len() - MAX_EXAMPLES)),
            );
            ("text", shown.join(", "))
        }
        _ => ("empty", String::new()),
    }
}
