//! The dates in a column of a table.

use jiff::civil::Date;
use sitesel_base::Result;
use sitesel_base::dates::{Dates, Order, of_cells};

use crate::table::{ColumnId, Row, Table};

/// The date in each of `rows`. `stated` is the order that the key `order_key` sets. That key is empty if there is none.
pub fn read(
    table: &Table,
    rows: &[Row<'_>],
    column: ColumnId,
    stated: Option<Order>,
    order_key: &str,
) -> Result<Vec<Date>> {
    let cells: Vec<&str> = rows.iter().map(|row| row.cell(column).unwrap_or_default()).collect();
    let read = of_cells(&cells, stated, order_key, |row| rows[row].place());
    let Dates { days, assumption } =
        read.map_err(|fault| rows[fault.row].refuse(column, fault.problem, fault.remedy))?;
    if let Some(text) = assumption {
        table.note("dates", Some(column), text);
    }
    Ok(days)
}
