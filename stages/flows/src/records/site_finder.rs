//! Finds the sites that a series belongs to, by an id in its file or by the file's name.

use std::ops::RangeInclusive;

use sitesel_base::ids::{IdIndex, is_dataset};
use sitesel_base::text::key;
use sitesel_signatures::Day;
use sitesel_sources::stations::source::FILE_PREFIX;

use crate::series_tables::StoredSeries;

#[derive(Default)]
pub struct SiteFinder {
    ids: IdIndex,
}

impl SiteFinder {
    /// A station that the campaign leaves out has an id and no site.
    pub fn add(&mut self, id: &str, site: Option<usize>) {
        self.ids.add(id, site);
    }

    /// The id of a station's site is made from that of the station, and is no other spelling of it.
    pub fn add_site(&mut self, site: usize, site_id: &str, station_id: Option<&str>, is_station: bool) {
        if let Some(id) = station_id {
            self.add(id, Some(site));
        }
        if !is_station {
            self.add(site_id, Some(site));
        }
    }

    /// The sites of each series of one file. `None` for one of no station that the campaign knows.
    pub fn of_each_series(&self, all: &[StoredSeries]) -> Vec<Option<&[usize]>> {
        let of_ids = |ids: &[String]| ids.iter().find_map(|id| self.ids.find(id));
        let possible: Vec<Option<&[usize]>> =
            all.iter().map(|series| of_ids(&series.header.possible_stations)).collect();
        let days = all.iter().filter_map(|series| series.extent).flatten();
        let years = days
            .clone()
            .min()
            .zip(days.max())
            .map(|(first, last)| Day(first).date().year()..=Day(last).date().year());
        let of_name = all.first().and_then(|series| self.of_file(&series.header.file, years));
        // If the file's own texts tell its series apart, its name stands for none of them.
        let is_told_apart = possible.iter().any(|sites| *sites != possible[0]);
        let of_series = |(series, &possible): (&StoredSeries, &Option<_>)| match &series.header {
            header if !header.stations.is_empty() => of_ids(&header.stations),
            header if is_told_apart || header.ambiguity.is_some() => possible,
            _ => of_name.or(possible),
        };
        all.iter().zip(&possible).map(of_series).collect()
    }

    /// The id that starts first in the name wins, and of those the longest. So `A` does not take the series of `A_1`.
    /// `years` are those of the file's values.
    pub fn of_file(&self, name: &str, years: Option<RangeInclusive<i16>>) -> Option<&[usize]> {
        let (folder, name) = name.rsplit_once('/').unwrap_or(("", name));
        let name = name.strip_suffix(".gz").unwrap_or(name);
        let stem = name.rsplit_once('.').map_or(name, |(stem, _)| stem);
        let is_prefixed = has_prefix(stem);
        let stem = if is_prefixed { &stem[FILE_PREFIX.len()..] } else { stem };
        if let Some(sites) = self.ids.exactly(stem) {
            return Some(sites);
        }
        let stem_key = key(stem);
        let words: Vec<&str> = stem_key.split('_').collect();
        let dataset = dataset_in(&words).or_else(|| dataset_in(&Vec::from_iter(key(folder).split('_'))));
        let from = |start: usize| {
            // Within a name, a short word is more likely a version or a step than an id.
            let may_be_id = |end: &usize| {
                let is_long_enough =
                    start == 0 || words[start..*end].concat().len() > 2 || start == 1 && *end == words.len();
                is_long_enough && !(*end == start + 1 && is_year(&words, start, years.as_ref()))
            };
            let mut ends = (start + 1..=words.len()).rev().filter(may_be_id);
            ends.find_map(|end| self.ids.of_key(&words[start..end].join("_"), dataset.as_deref()))
        };
        (0..if is_prefixed { 1 } else { words.len() }).find_map(from)
    }
}

/// `CAMELS_CH` is the same data set as `camelsch`.
fn dataset_in(words: &[&str]) -> Option<String> {
    let place = words.iter().position(|word| is_dataset(word))?;
    Some(match words[place..] {
        ["camels", "us", ..] => "camels".to_owned(),
        ["camels", country, ..]
            if country.len() <= 3 && country.bytes().all(|letter| letter.is_ascii_alphabetic()) =>
        {
            format!("camels{country}")
        }
        _ => words[place].to_owned(),
    })
}

/// Whether a word of a file's name is a year, although a station may have such a number. It is one in a date, after
/// another number, and in a file of just that year.
fn is_year(words: &[&str], place: usize, years: Option<&RangeInclusive<i16>>) -> bool {
    let year_in =
        |word: &str| word.parse::<i16>().ok().filter(|year| word.len() == 4 && (1800..=2100).contains(year));
    let Some(year) = year_in(words[place]) else { return false };
    let is_number = |word: &&str| word.len() >= 2 && word.bytes().all(|letter| letter.is_ascii_digit());
    let next = words.get(place + 1);
    let starts_a_date =
        next.is_some_and(|next| next.len() == 2 && is_number(next) || place > 0 && year_in(next).is_some());
    let is_of_its_values =
        years.is_some_and(|years| years.contains(&year) && years.end() - years.start() <= 1);
    starts_a_date || words[..place].iter().any(is_number) || place > 0 && is_of_its_values
}

/// Whether a file is named as HydroModPy names the series of a station.
pub fn has_prefix(name: &str) -> bool {
    let name = name.rsplit('/').next().unwrap_or(name);
    name.get(..FILE_PREFIX.len()).is_some_and(|start| start.eq_ignore_ascii_case(FILE_PREFIX))
}
