//! One known record in generated layouts, beside decoys. The result is that record or a refusal, never another number.

use fastrand::Rng;
use jiff::ToSpan;
use jiff::civil::{Date, date};

use crate::support::{Flows, read};

const SITE: &str = "4711";
const OTHER_SITE: &str = "4712";
const SEEDS: u64 = 600;

/// The words for a date, a station, a flow, a level, a maximum and a unit. The last language is known to no reader.
const LANGUAGES: [[&str; 6]; 6] = [
    ["Date", "station_id", "Discharge", "Stage", "max", "Unit"],
    ["Datum", "Stationsnummer", "Abfluss", "Wasserstand", "Maximum", "Einheit"],
    ["date", "code_station", "Débit", "Hauteur", "maximum", "Unité"],
    ["Fecha", "CodigoEstacion", "Caudal", "Nivel", "máximo", "Unidad"],
    ["Tidspunkt", "Stasjonsnummer", "Vannføring", "Vannstand", "max", "Enhet"],
    ["Dyddiad", "gorsaf", "Llif", "Uchder", "max", "Unit"],
];
/// Each with its size in m³/s, on the area of the tests.
const UNITS: [(&str, f64); 8] = [
    ("m3/s", 1.0),
    ("m³/s", 1.0),
    ("l/s", 0.001),
    ("cfs", 0.028_316_846_592),
    ("ML/d", 1.0 / 86.4),
    ("1000 m3/d", 1.0 / 86.4),
    ("l/s/km2", 0.0864),
    ("mm/d", 1.0),
];
const DATE_FORMATS: [&str; 7] =
    ["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%Y%m%d", "%d-%b-%Y", "%Y/%m/%d"];
const MONTHS: [&str; 12] =
    ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Step {
    Hours,
    UnevenHours,
    Day,
    TenDays,
    Month,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Shape {
    Plain,
    NoHeader,
    BesideLevelsAndMaxima,
    PastedTwice,
    LongByStation,
    LongByQuantity,
    Wide,
    BelowAnotherStation,
    DaysAcross,
    MonthsAcross,
}

#[derive(Debug)]
struct Layout {
    words: [&'static str; 6],
    unit: (&'static str, f64),
    /// Else it is in the name of the column.
    has_unit_in_caption: bool,
    delimiter: &'static str,
    has_decimal_comma: bool,
    is_quoted: bool,
    is_newest_first: bool,
    date_format: &'static str,
    gap_code: &'static str,
    line_end: &'static str,
    title: &'static str,
    step: Step,
    shape: Shape,
}

fn pick<T: Copy>(dice: &mut Rng, items: &[T]) -> T {
    items[dice.usize(..items.len())]
}

fn all_days() -> impl Iterator<Item = Date> {
    date(2003, 1, 1).series(1.day()).take(731)
}

impl Step {
    /// The first day of the interval that a day is in.
    fn start(self, day: Date) -> Date {
        match self {
            Self::Month => day.first_of_month(),
            Self::TenDays => day.with().day(1 + 10 * ((day.day() - 1) / 10).min(2)).build().unwrap(),
            _ => day,
        }
    }

    /// The times of a day's readings, with each one's share of that day's mean.
    fn readings(self) -> &'static [(&'static str, f64)] {
        match self {
            Self::Hours => &[(" 00:00", 0.5), (" 06:00", 1.0), (" 12:00", 1.5), (" 18:00", 1.0)],
            // The line through these has a mean of 1, and their plain mean is 1.2.
            Self::UnevenHours => {
                &[(" 00:00", 0.96), (" 10:00", 0.96), (" 11:00", 1.92), (" 12:00", 0.96), (" 24:00", 0.96)]
            }
            _ => &[("", 1.0)],
        }
    }
}

impl Layout {
    fn new(dice: &mut Rng) -> Self {
        use Shape::*;
        let shapes = [
            Plain,
            NoHeader,
            BesideLevelsAndMaxima,
            PastedTwice,
            LongByStation,
            LongByQuantity,
            Wide,
            BelowAnotherStation,
            DaysAcross,
            MonthsAcross,
        ];
        let shape = pick(dice, &shapes);
        let delimiter = pick(dice, &[",", ";", "\t", "|"]);
        Self {
            words: pick(dice, &LANGUAGES),
            unit: pick(dice, &UNITS),
            has_unit_in_caption: dice.bool() && shape != LongByQuantity
                || [NoHeader, Wide, DaysAcross, MonthsAcross].contains(&shape),
            delimiter,
            has_decimal_comma: delimiter != "," && dice.bool(),
            is_quoted: dice.u8(..4) == 0,
            is_newest_first: dice.u8(..4) == 0,
            date_format: pick(dice, &DATE_FORMATS),
            gap_code: pick(dice, &["", "NA", "-999", "-9999.0", "NaN", "Lücke", "-1"]),
            line_end: pick(dice, &["\n", "\r\n"]),
            title: pick(
                dice,
                &[
                    "",
                    "Exported on 2020-01-01 by the survey\n",
                    "# Source: an agency\n#\n",
                    "Zero of the gauge:\n01.01.1981;412,5\n\nValues:\n",
                ],
            ),
            step: match shape {
                DaysAcross => Step::Day,
                MonthsAcross => Step::Month,
                _ => pick(
                    dice,
                    &[
                        Step::Day,
                        Step::Day,
                        Step::Day,
                        Step::Hours,
                        Step::UnevenHours,
                        Step::TenDays,
                        Step::Month,
                    ],
                ),
            },
            shape,
        }
    }

    fn number(&self, flow_m3s: Option<f64>) -> String {
        let text =
            flow_m3s.map_or(self.gap_code.to_owned(), |flow_m3s| format!("{:.6}", flow_m3s / self.unit.1));
        if self.has_decimal_comma { text.replace('.', ",") } else { text }
    }

    fn line(&self, cells: &[impl AsRef<str>]) -> String {
        let written = |cell: &str| if self.is_quoted { format!("\"{cell}\"") } else { cell.to_owned() };
        cells.iter().map(|cell| written(cell.as_ref())).collect::<Vec<_>>().join(self.delimiter) + "\n"
    }

    /// `cells` makes a row from a time and a flow.
    fn rows(&self, truth: &Flows, cells: impl Fn(String, Option<f64>) -> Vec<String>) -> String {
        let mut lines = Vec::new();
        for day in all_days().filter(|&day| self.step.start(day) == day) {
            for (time, share) in self.step.readings() {
                let flow = truth.get(&day).map(|flow| flow * share);
                lines.push(self.line(&cells(format!("{}{time}", day.strftime(self.date_format)), flow)));
            }
        }
        if self.is_newest_first {
            lines.reverse();
        }
        lines.concat()
    }

    fn table(&self, truth: &Flows) -> String {
        let [time, station, flow, level, maximum, unit] = self.words;
        let with_unit = |name: &str| {
            if self.has_unit_in_caption { name.to_owned() } else { format!("{name} ({})", self.unit.0) }
        };
        let captions =
            if self.has_unit_in_caption { format!("{unit}: {}\n", self.unit.0) } else { String::new() };
        let times = |factor: f64, flow: Option<f64>| self.number(flow.map(|flow| factor * flow));
        let plain = |factor: f64| self.rows(truth, |time, flow| vec![time, times(factor, flow)]);
        let labelled = |label: &str, factor: f64| {
            self.rows(truth, |time, flow| vec![label.to_owned(), time, times(factor, flow)])
        };
        let header = self.line(&[time, &with_unit(flow)]);
        let body = match self.shape {
            Shape::Plain => header + &plain(1.0),
            Shape::NoHeader => format!("Data\n{}", plain(1.0)),
            Shape::PastedTwice => header + &plain(1.0) + &plain(1.0),
            Shape::BesideLevelsAndMaxima => {
                self.line(&[
                    time,
                    &format!("{level} (cm)"),
                    &with_unit(&format!("{flow} {maximum}")),
                    &with_unit(flow),
                ]) + &self.rows(truth, |time, flow| {
                    vec![time, times(7.0, flow), times(2.0, flow), times(1.0, flow)]
                })
            }
            Shape::LongByStation => {
                self.line(&[station, time, &with_unit(flow)])
                    + &labelled(OTHER_SITE, 3.0)
                    + &labelled(SITE, 1.0)
            }
            Shape::LongByQuantity => {
                self.line(&["kind", time, &with_unit("value")])
                    + &labelled(level, 7.0)
                    + &labelled(&format!("{flow} {maximum}"), 2.0)
                    + &labelled(flow, 1.0)
            }
            Shape::Wide => {
                self.line(&[time, OTHER_SITE, SITE])
                    + &self.rows(truth, |time, flow| vec![time, times(3.0, flow), times(1.0, flow)])
            }
            Shape::BelowAnotherStation => {
                format!(
                    "Station id: {OTHER_SITE}\n{header}{}\nStation id: {SITE}\n{header}{}",
                    plain(3.0),
                    plain(1.0)
                )
            }
            Shape::DaysAcross => {
                let names = ["year".to_owned(), "month".to_owned()]
                    .into_iter()
                    .chain((1..=31).map(|day| day.to_string()));
                let of_month = |first: Date| {
                    let flows = (1..=31).map(|day| {
                        first
                            .with()
                            .day(day)
                            .build()
                            .map_or(String::new(), |day| self.number(truth.get(&day).copied()))
                    });
                    self.line(&Vec::from_iter(
                        [first.year().to_string(), first.month().to_string()].into_iter().chain(flows),
                    ))
                };
                self.line(&Vec::from_iter(names))
                    + &all_days().filter(|day| day.day() == 1).map(of_month).collect::<String>()
            }
            Shape::MonthsAcross => {
                let of_year = |year: i16| {
                    let flows = (1..=12).map(|month| self.number(truth.get(&date(year, month, 1)).copied()));
                    self.line(&Vec::from_iter(std::iter::once(year.to_string()).chain(flows)))
                };
                self.line(&[&["Year"][..], &MONTHS].concat()) + &of_year(2003) + &of_year(2004)
            }
        };
        format!("{}{captions}{body}", self.title).replace('\n', self.line_end)
    }

    /// Files of other years that must not be joined, and a second copy that may.
    fn decoys(&self, table: &str) -> Vec<(String, String)> {
        let [time, _, flow, level, maximum, _] = self.words;
        let earlier = |name: &str| {
            let rows = date(2001, 1, 1)
                .series(1.day())
                .take(90)
                .map(|day| self.line(&[day.to_string(), "77".to_owned()]));
            self.line(&[time, name]) + &rows.collect::<String>()
        };
        vec![
            (format!("{SITE}_b.csv"), earlier(&format!("{level} (m)"))),
            (format!("{SITE}_c.csv"), earlier(&format!("{flow} {maximum} (m3/s)"))),
            (format!("{SITE}_levels.csv"), earlier("value")),
            (format!("simulated/{SITE}.csv"), earlier(flow)),
            (format!("{OTHER_SITE}.csv"), earlier(flow)),
            (format!("{SITE}_d.csv"), format!("Station id: {OTHER_SITE}\n{}", earlier(flow))),
            (format!("{SITE} (copy).csv"), table.to_owned()),
        ]
    }
}

#[test]
fn a_record_is_read_rightly_or_refused() {
    let mut refused = Vec::new();
    for seed in 0..SEEDS {
        let mut dice = Rng::with_seed(seed);
        let layout = Layout::new(&mut dice);
        let mut truth = Flows::new();
        for day in all_days() {
            let flow = match layout.step.start(day) {
                start if start < day => truth.get(&start).copied(),
                _ => (dice.u8(..20) > 0).then(|| 0.5 + 9.0 * dice.f64()),
            };
            truth.extend(flow.map(|flow| (day, flow)));
        }
        let table = layout.table(&truth);
        let mut files = layout.decoys(&table);
        files.retain(|_| dice.bool());
        files.push((format!("{SITE}.csv"), table));
        let outcome = read(SITE, &Vec::from_iter(files.iter().map(|(name, text)| (name.as_str(), text))), "");
        if outcome.is_faulty || outcome.series.is_empty() {
            refused.push(format!("seed {seed}, {:?}: {:?}", layout.shape, outcome.reasons.last()));
            continue;
        }
        for series in &outcome.series {
            let wrong = series
                .iter()
                .find(|(day, flow)| truth.get(day).is_none_or(|right| (*flow / right - 1.0).abs() > 1e-5));
            assert_eq!(wrong, None, "seed {seed}: {layout:?} {:?}", outcome.notes);
        }
        assert_eq!(outcome.joined().len(), truth.len(), "seed {seed}: {layout:?} {:?}", outcome.notes);
    }
    println!("{} of {SEEDS} are refused:\n{}", refused.len(), refused.join("\n"));
    assert!(10 * refused.len() < SEEDS as usize);
}
