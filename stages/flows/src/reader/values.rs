//! The flows in columns of text. The decimal mark is decided for all the columns together.

use sitesel_base::missing;
use sitesel_base::numbers::{DecimalMark, MarksSeen, Numeral};

/// The flows of some columns, with NaN for a cell that has none.
pub struct Values {
    pub columns: Vec<Vec<f64>>,
    pub assumptions: Vec<String>,
}

/// `lines` holds the line of each row.
pub fn read(columns: &[&[&str]], lines: &[u32], delimiter: u8) -> Values {
    let mut assumptions = Vec::new();
    let plain: Option<Vec<Vec<f64>>> = columns.iter().map(|cells| read_plain(cells)).collect();
    let mut numbers = plain.unwrap_or_else(|| read_local(columns, delimiter, &mut assumptions));

    let mut unreadable = None;
    let mut coded = None;
    for (cells, numbers) in columns.iter().zip(&mut numbers) {
        let quoted = |row: usize| {
            format!("line {}: {:?}", lines[row], cells[row].chars().take(40).collect::<String>())
        };
        let is_unreadable = |&row: &usize| numbers[row].is_nan() && !missing::is_blank(cells[row]);
        unreadable = unreadable.or_else(|| (0..cells.len()).find(is_unreadable).map(quoted));
        let first_code = remove_codes(numbers);
        coded = coded.or_else(|| first_code.map(quoted));
    }
    assumptions
        .extend(unreadable.map(|cell| format!("{cell} is not a number; such values are taken as unknown")));
    assumptions.extend(coded.map(|cell| format!("{cell} is taken as a code for an unknown value")));
    Values { columns: numbers, assumptions }
}

/// Replaces codes such as -999 with NaN, and returns the index of the first.
pub fn remove_codes(flows: &mut [f64]) -> Option<usize> {
    /// No code lies from 0 to this.
    const MIN_POSITIVE_CODE: f64 = 999.0;
    if flows.iter().all(|flow| flow.is_nan() || (0.0..MIN_POSITIVE_CODE).contains(flow)) {
        return None;
    }
    let codes = missing::codes(flows);
    // Among tidal flows, -999 does not stand apart. Even there it is a code.
    let is_code = |flow: f64| {
        codes.contains(&flow) || flow.abs() >= missing::HUGE || flow <= -999.0 && missing::is_usual_code(flow)
    };
    let first = flows.iter().position(|&flow| is_code(flow))?;
    flows.iter_mut().filter(|flow| is_code(**flow)).for_each(|flow| *flow = f64::NAN);
    Some(first)
}

/// `None` if a number has a decimal comma or grouped digits.
fn read_plain(cells: &[&str]) -> Option<Vec<f64>> {
    let mut numbers = Vec::with_capacity(cells.len());
    for cell in cells {
        numbers.push(match cell.parse::<f64>() {
            Ok(number) if number.is_finite() => number,
            Err(_) if !cell.is_empty() && Numeral::parse(cell).is_some() => return None,
            _ => f64::NAN,
        });
    }
    Some(numbers)
}

fn read_local(columns: &[&[&str]], delimiter: u8, assumptions: &mut Vec<String>) -> Vec<Vec<f64>> {
    let cells = || columns.iter().flat_map(|cells| cells.iter().copied());
    let decimal_mark = match MarksSeen::among(cells()) {
        MarksSeen::One(mark) => mark,
        MarksSeen::Both => {
            assumptions
                .push("it has both decimal points and decimal commas, and 1,234 is read as 1234".to_owned());
            DecimalMark::Point
        }
        // With fixed decimals, no number of several digits is without its mark.
        MarksSeen::None
            if delimiter != b',' && !cells().any(|cell| cell.len() > 1 && cell.parse::<u64>().is_ok()) =>
        {
            DecimalMark::Comma
        }
        MarksSeen::None if delimiter == b';' => {
            assumptions.push("its commas are read as decimal marks".to_owned());
            DecimalMark::Comma
        }
        MarksSeen::None => {
            assumptions.push("its commas are read as separators of thousands".to_owned());
            DecimalMark::Point
        }
    };
    let number = |cell: &&str| match Numeral::parse(cell) {
        Some(Numeral::Ambiguous { mark, whole, .. }) if mark != decimal_mark => whole,
        Some(numeral) => numeral.as_decimal(),
        None => f64::NAN,
    };
    columns.iter().map(|cells| cells.iter().map(number).collect()).collect()
}
