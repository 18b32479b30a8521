//! A table of over 16 MB is read in parts, and must give what it would give whole.

use jiff::ToSpan;
use jiff::civil::date;

use crate::support::read;

const STATIONS: usize = 16;
const DAYS: usize = 3653;

/// Day by day, so that the stations alternate. Each has its number as its flow, in l/s. `change` edits a line.
fn table(change: impl Fn(usize, String) -> String) -> String {
    let name = "a long name, ".repeat(22);
    let mut lines = vec!["# Station: G3".to_owned(), "station,name,date,flow (l/s)".to_owned()];
    for day in date(2001, 1, 1).series(1.day()).take(DAYS) {
        lines.extend((1..=STATIONS).map(|station| format!("G{station},\"{name}\",{day},{station}")));
    }
    let text: String = (1..).zip(lines).map(|(number, line)| change(number, line) + "\r\n").collect();
    assert!(text.len() > 16 << 20);
    text
}

#[test]
fn each_station_has_its_own_days_and_a_note_has_the_line_of_the_file() {
    let text = table(|number, line| if number == 50_005 { line + "x?y" } else { line });
    let outcome = read("G7", &[("flows.csv", &text)], "");
    outcome.has(DAYS, 0.007).notes("line 50005");
    assert_eq!(outcome.series.len(), 1);
}

#[test]
fn a_fault_has_the_line_of_the_file() {
    let text = table(|number, line| if number == 50_005 { "G3,,2009-02-30,3".to_owned() } else { line });
    read("G7", &[("flows.csv", &text)], "").is_refused(&["line 50005", "2009-02-30"]);
}

#[test]
fn a_table_with_a_remark_among_its_rows_is_still_read() {
    let text = table(|number, line| if number == 50_005 { "the gauge was moved".to_owned() } else { line });
    read("G7", &[("flows.csv", &text)], "").has(DAYS, 0.007).notes("such as line 50005");
}
