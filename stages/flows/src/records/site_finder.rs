//! Finds the sites that a series belongs to, by an id in its file or by the file's name.

use std::collections::HashMap;

use sitesel_base::text::key;
use sitesel_sources::stations::source::FILE_PREFIX;

use crate::reader::SeriesHeader;

/// What a dataset puts before an agency's id, as in `camels_01022500` and `USGS-01022500`.
const DATASETS: [&str; 6] = ["camels", "hysets", "lamah", "grdc", "usgs", "station"];

/// The sites that go by each spelling of an id. A station that the campaign leaves out has a spelling and no site.
#[derive(Default)]
pub struct SiteFinder {
    exact: HashMap<String, Vec<usize>>,
    /// Without regard to case or punctuation.
    by_key: HashMap<String, Vec<usize>>,
    /// Without leading zeros, which spreadsheets drop, or without the prefix of a dataset. `None` if that leaves two
    /// stations with one spelling.
    by_core: HashMap<String, Option<String>>,
}

/// An id without the prefix of its dataset and its leading zeros.
fn core(key: &str) -> &str {
    let (first, rest) = key.split_once('_').unwrap_or_default();
    let own = if DATASETS.iter().any(|name| first.starts_with(name)) { rest } else { key };
    own.trim_start_matches('0')
}

/// The code of the site of a French station, which is that of the station without its last two digits.
fn french_site(key: &str) -> Option<&str> {
    let is_code = key.len() == 10
        && key.starts_with(char::is_alphabetic)
        && key[1..].bytes().all(|letter| letter.is_ascii_digit());
    is_code.then(|| &key[..8])
}

impl SiteFinder {
    pub fn add(&mut self, id: &str, site: Option<usize>) {
        let id_key = key(id);
        for sites in
            [self.exact.entry(id.to_owned()).or_default(), self.by_key.entry(id_key.clone()).or_default()]
        {
            sites.extend(site.filter(|site| !sites.contains(site)));
        }
        for spelling in [Some(core(&id_key)), french_site(&id_key)].into_iter().flatten() {
            let known = self.by_core.entry(spelling.to_owned()).or_insert_with(|| Some(id_key.clone()));
            known.take_if(|known| *known != id_key);
        }
    }

    /// `None` if the series is of no station that the campaign knows.
    pub fn of_series(&self, header: &SeriesHeader) -> Option<&[usize]> {
        let stated = header
            .stations
            .iter()
            .find_map(|id| self.exact.get(id).map(Vec::as_slice).or_else(|| self.of_key(&key(id))));
        stated.or_else(|| self.of_file(&header.file).filter(|_| header.is_only_station))
    }

    fn of_key(&self, id_key: &str) -> Option<&[usize]> {
        let by_core = || {
            self.by_key.get(self.by_core.get(core(id_key)).filter(|_| !core(id_key).is_empty())?.as_ref()?)
        };
        self.by_key.get(id_key).filter(|_| !id_key.is_empty()).or_else(by_core).map(Vec::as_slice)
    }

    /// The id that starts first in the name wins, and of those the longest. So `A` does not take the series of `A_1`.
    pub fn of_file(&self, name: &str) -> Option<&[usize]> {
        let name = name.strip_suffix(".gz").unwrap_or(name);
        let stem = name.rsplit_once('.').map_or(name, |(stem, _)| stem);
        let is_prefixed = has_prefix(stem);
        let stem = if is_prefixed { &stem[FILE_PREFIX.len()..] } else { stem };
        if let Some(sites) = self.exact.get(stem) {
            return Some(sites);
        }
        let stem_key = key(stem);
        let words: Vec<&str> = stem_key.split('_').collect();
        let from = |start: usize| {
            // Within a name, a short word is more likely a version or a step than an id.
            let may_be_id = |end: &usize| {
                start == 0 || words[start..*end].concat().len() > 2 || start == 1 && *end == words.len()
            };
            (start + 1..=words.len())
                .rev()
                .filter(may_be_id)
                .find_map(|end| self.of_key(&words[start..end].join("_")))
        };
        (0..if is_prefixed { 1 } else { words.len() }).find_map(from)
    }
}

/// Whether a file is named as HydroModPy names the series of a station.
pub fn has_prefix(name: &str) -> bool {
    name.get(..FILE_PREFIX.len()).is_some_and(|start| start.eq_ignore_ascii_case(FILE_PREFIX))
}
