//! Reads the table of overrides. It is not a stage: its rows are settings of `candidates` and of `thinning`, so
//! that each reruns only for the rows that concern it.

use sitesel_base::Result;
use sitesel_base::numbers::Numeral;
use sitesel_base::text::{nearest, words};
use sitesel_files::user_file::UserFile;
use sitesel_model::overrides::{Action, Override, OverrideTarget, Overrides};
use sitesel_model::site::Xy;
use sitesel_tables::areas::{self, AreaColumn, AreaKeys};
use sitesel_tables::dataset::{self, DatasetPart};
use sitesel_tables::table::{ColumnId, Row, Table};

const ACTIONS: [Action; 3] = [Action::Exclude, Action::Include, Action::Move];

struct OverrideColumns {
    action: ColumnId,
    site_id: Option<ColumnId>,
    /// The longitude and the latitude.
    position: [Option<ColumnId>; 2],
    from_position: [Option<ColumnId>; 2],
    areas: Vec<AreaColumn>,
}

pub fn read(file: &UserFile) -> Result<Overrides> {
    let table = dataset::read(file, &DatasetPart { columns: &["action"], ..DatasetPart::default() })?.table;
    let columns = find_columns(&table)?;
    let mut rows = Vec::new();
    for row in table.rows() {
        if let Some(target) = target(row, &columns)? {
            let place = format!("{}: {}", file.name(), row.place());
            rows.push(Override { target, note: row.text(&["note"]), place });
        }
    }
    Ok(Overrides { rows, notices: table.finish()? })
}

fn find_columns(table: &Table) -> Result<OverrideColumns> {
    let remedy = "name its columns action, site_id, lon, lat and note";
    Ok(OverrideColumns {
        action: table.find("action").ok_or_else(|| table.lacks("action", remedy))?,
        site_id: table.find("site_id"),
        position: [table.find_any(&["lon", "longitude"]), table.find_any(&["lat", "latitude"])],
        from_position: [table.find("from_lon"), table.find("from_lat")],
        areas: areas::find(table, &AreaKeys { column: None, km2_per_unit: None, table: "input" })?,
    })
}

/// `None` for a row without an action, as in a copy of the catalog where only some rows are filled in.
fn target(row: Row<'_>, columns: &OverrideColumns) -> Result<Option<OverrideTarget>> {
    let site_id = columns.site_id.and_then(|column| row.code_in(column));
    let Some(written) = row.cell(columns.action) else {
        if site_id.is_some() {
            row.table.note(
                "no action",
                None,
                format!("{} has no action; such rows are ignored", row.place()),
            );
        }
        return Ok(None);
    };
    let Some(action) = ACTIONS.into_iter().find(|action| action.as_str() == words(written)) else {
        let remedy = match nearest(written, ACTIONS.map(Action::as_str)) {
            Some(guess) => format!("did you mean {guess}?"),
            None => "write exclude, include or move".to_owned(),
        };
        return Err(row.refuse(columns.action, "is not an action", remedy));
    };

    let degrees = position(row, columns.position, "")?;
    if degrees.is_none() && (site_id.is_none() || action == Action::Move) {
        let remedy = if action == Action::Move {
            "give its new `lon` and `lat`"
        } else {
            "give a `site_id`, or `lon` and `lat`"
        };
        return Err(row.error(format!("{} has no site or position to act on", action.as_str()), remedy));
    }
    let from_degrees = position(row, columns.from_position, "from_")?;
    if from_degrees.is_some() && action != Action::Move {
        return Err(row.error("`from_lon` and `from_lat` have a meaning only for a move", "leave them empty"));
    }
    let area_km2 = areas::km2(row, &columns.areas)?.filter(|&area_km2| area_km2 > 0.0 && degrees.is_some());
    Ok(Some(OverrideTarget { action, site_id, degrees, area_km2, from_degrees }))
}

/// `prefix` starts the names of the two columns.
fn position(row: Row<'_>, [lon, lat]: [Option<ColumnId>; 2], prefix: &str) -> Result<Option<Xy>> {
    let lon = lon.map_or(Ok(None), |column| degrees(row, column))?;
    let lat = lat.map_or(Ok(None), |column| degrees(row, column))?;
    match (lon, lat) {
        (Some(x), Some(y)) if x.abs() <= 360.0 && y.abs() <= 90.0 => Ok(Some(Xy { x, y })),
        (None, None) => Ok(None),
        _ => Err(row.error(
            format!("`{prefix}lon` and `{prefix}lat` are not a position in degrees"),
            "give both, in WGS 84, or neither",
        )),
    }
}

/// No angle has thousands, so `5,208` is a decimal.
fn degrees(row: Row<'_>, column: ColumnId) -> Result<Option<f64>> {
    match row.filled(column).and_then(Numeral::parse) {
        Some(numeral) => Ok(Some(numeral.as_decimal())),
        None => row.number_in(column),
    }
}
