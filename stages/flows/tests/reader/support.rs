//! Reads some files as a campaign would, for one site.

use std::collections::BTreeMap;

use jiff::ToSpan;
use jiff::civil::{Date, date};
use sitesel_base::units::Unit;
use sitesel_config::RecordKeys;
use sitesel_files::user_file::UserFile;
use sitesel_flows::reader::{self, SeriesKeys};
use sitesel_flows::records::SiteFinder;
use sitesel_flows::series_tables::TableContents;
use sitesel_signatures::Day;

/// On this area, 1 mm/d is 1 m³/s.
pub const AREA_KM2: f64 = 86.4;

pub type Flows = BTreeMap<Date, f64>;

#[derive(Debug, Default)]
pub struct Outcome {
    /// Each series that is given to the site, in m³/s.
    pub series: Vec<Flows>,
    /// The problem and the remedy of each file that gives nothing, or that needs a key.
    pub reasons: Vec<String>,
    pub is_faulty: bool,
    pub notes: Vec<String>,
    pub doubtful_days: usize,
}

pub fn read(site: &str, files: &[(&str, impl AsRef<[u8]>)], keys: &str) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    let keys = SeriesKeys::new(&toml::from_str::<RecordKeys>(keys).unwrap(), None);
    let mut finder = SiteFinder::default();
    finder.add(site, Some(0));
    let mut outcome = Outcome::default();
    for (name, bytes) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, bytes).unwrap();
        let read = reader::read(&UserFile::at(&path).unwrap(), name, &keys);
        outcome.is_faulty |= read.skipped.iter().any(|skipped| skipped.is_faulty());
        outcome
            .reasons
            .extend(read.skipped.iter().map(|skipped| format!("{}; {}", skipped.problem, skipped.remedy)));
        outcome.notes.extend(read.notes.iter().map(|note| note.text.clone()));
        let contents = TableContents::of(&read);
        for (series, sites) in read.series.iter().zip(finder.of_each_series(&contents.series)) {
            if sites.is_none() {
                let ambiguity = series.header.ambiguity.iter();
                outcome.reasons.extend(
                    ambiguity.map(|ambiguity| format!("{}; {}", ambiguity.problem, ambiguity.remedy)),
                );
                continue;
            }
            let unit = series.header.unit.as_ref().map_or(Unit::CUBIC_METRES_PER_SECOND, |found| found.unit);
            let m3s = unit.with_fixed_period().m3s(Some(AREA_KM2)).unwrap();
            let days = series.flows.days.iter().map(|&day| Day(day).date());
            outcome.series.push(days.zip(series.flows.flows.iter().map(|flow| flow * m3s)).collect());
            outcome.doubtful_days +=
                series.flows.flags.iter().filter(|&flag| flag & reader::steps::DOUBTFUL != 0).count();
        }
    }
    outcome
}

/// The one file `G1.csv`, for the site `G1`.
pub fn read_one(text: &str, keys: &str) -> Outcome {
    read("G1", &[("G1.csv", text)], keys)
}

/// The days of 2003, as rows.
pub fn rows(row: impl Fn(Date) -> String) -> String {
    date(2003, 1, 1).series(1.day()).take(365).map(|day| row(day) + "\n").collect()
}

impl Outcome {
    /// The first series wins where several have a day.
    pub fn joined(&self) -> Flows {
        self.series.iter().rev().flatten().map(|(&day, &flow)| (day, flow)).collect()
    }

    #[track_caller]
    pub fn has(&self, days: usize, mean_m3s: f64) -> &Self {
        let flows = self.joined();
        let mean = flows.values().sum::<f64>() / flows.len() as f64;
        let summary = (flows.len(), mean, &self.reasons, &self.notes);
        assert!(flows.len() == days && (mean / mean_m3s - 1.0).abs() < 1e-6, "{summary:?}");
        self
    }

    #[track_caller]
    pub fn notes(&self, words: &str) -> &Self {
        assert!(self.notes.iter().any(|note| note.contains(words)), "{:?}", self.notes);
        self
    }

    #[track_caller]
    pub fn is_refused(&self, words: &[&str]) {
        let reasons = self.reasons.join("\n");
        assert!(
            self.series.is_empty() && words.iter().all(|word| reasons.contains(word)),
            "{} series; {reasons}",
            self.series.len()
        );
    }
}
