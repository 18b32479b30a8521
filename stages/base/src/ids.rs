//! Finds a site by its id, as another file spells it.

use std::collections::HashMap;

use crate::text::key;

/// What a data set puts before an agency's id, as in `camelsgb_7301` and `USGS-01022500`.
const DATASETS: [&str; 5] = ["camels", "hysets", "lamah", "grdc", "usgs"];

/// The sites that go by each spelling of an id. A station that the campaign leaves out has a spelling and no site.
#[derive(Default)]
pub struct IdIndex {
    exact: HashMap<String, Vec<usize>>,
    /// Without regard to case or punctuation.
    by_key: HashMap<String, Vec<usize>>,
    /// The keys of the ids that are the same without their data set and their leading zeros, which spreadsheets drop.
    by_core: HashMap<String, Vec<String>>,
}

/// Two rows of a file that stand for the same site.
#[derive(Debug, PartialEq)]
pub struct RepeatedId {
    pub first_row: usize,
    pub second_row: usize,
}

pub fn is_dataset(word: &str) -> bool {
    DATASETS.iter().any(|name| word.starts_with(name))
}

/// The data set of an id, and the rest of it without its leading zeros.
fn split_id(key: &str) -> (Option<&str>, &str) {
    let (dataset, rest) = match key.split_once('_') {
        Some((first, rest)) if is_dataset(first) => (Some(first), rest),
        Some(("station", rest)) => (None, rest),
        _ => (None, key),
    };
    (dataset, rest.trim_start_matches('0'))
}

/// The code of the site of a French station, which is that of the station without its last two digits.
fn french_site(key: &str) -> Option<&str> {
    let is_code = key.len() == 10
        && key.starts_with(char::is_alphabetic)
        && key[1..].bytes().all(|letter| letter.is_ascii_digit());
    is_code.then(|| &key[..8])
}

impl IdIndex {
    /// `sites` gives, for each site in turn, the ids that it goes by.
    pub fn of<'a, Ids: IntoIterator<Item = &'a str>>(sites: impl IntoIterator<Item = Ids>) -> Self {
        let mut index = Self::default();
        for (site, ids) in sites.into_iter().enumerate() {
            for id in ids {
                index.add(id, Some(site));
            }
        }
        index
    }

    pub fn add(&mut self, id: &str, site: Option<usize>) {
        let id_key = key(id);
        for sites in
            [self.exact.entry(id.to_owned()).or_default(), self.by_key.entry(id_key.clone()).or_default()]
        {
            sites.extend(site.filter(|site| !sites.contains(site)));
        }
        for spelling in [Some(split_id(&id_key).1), french_site(&id_key)].into_iter().flatten() {
            let known = self.by_core.entry(spelling.to_owned()).or_default();
            if !known.contains(&id_key) {
                known.push(id_key.clone());
            }
        }
    }

    /// The sites that have this very id.
    pub fn exactly(&self, id: &str) -> Option<&[usize]> {
        self.exact.get(id).map(Vec::as_slice)
    }

    /// The sites that have this id, in any spelling.
    pub fn find(&self, id: &str) -> Option<&[usize]> {
        self.exactly(id).or_else(|| self.of_key(&key(id), None))
    }

    /// The name of a data set may be absent on one side, but never different. `dataset` is that of the file.
    pub fn of_key(&self, id_key: &str, dataset: Option<&str>) -> Option<&[usize]> {
        let (of_id, core) = split_id(id_key);
        let fits = |known: &&String| {
            split_id(known).0.zip(of_id.or(dataset)).is_none_or(|(one, other)| one == other)
        };
        let by_core = || match self.by_core.get(core)?.iter().filter(fits).collect::<Vec<_>>()[..] {
            [only] if !core.is_empty() => self.by_key.get(only),
            _ => None,
        };
        if id_key.is_empty() { None } else { self.by_key.get(id_key).or_else(by_core).map(Vec::as_slice) }
    }

    /// For each of `site_count` sites, its row among `row_ids`. A row that spells the id exactly wins over another.
    pub fn rows_of_sites(
        &self,
        site_count: usize,
        row_ids: &[impl AsRef<str>],
    ) -> Result<Vec<Option<usize>>, RepeatedId> {
        let mut exact = vec![None; site_count];
        let mut respelt = vec![Vec::new(); site_count];
        for (row, id) in row_ids.iter().enumerate() {
            let Some(sites) = self.exactly(id.as_ref()) else {
                for &site in self.find(id.as_ref()).unwrap_or_default() {
                    respelt[site].push(row);
                }
                continue;
            };
            for &site in sites {
                if let Some(first_row) = exact[site].replace(row) {
                    return Err(RepeatedId { first_row, second_row: row });
                }
            }
        }
        let row_of = |(exact, respelt): (Option<usize>, Vec<usize>)| match (exact, &respelt[..]) {
            (None, &[first_row, second_row, ..]) => Err(RepeatedId { first_row, second_row }),
            _ => Ok(exact.or(respelt.first().copied())),
        };
        exact.into_iter().zip(respelt).map(row_of).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_finds_its_site_in_another_spelling_but_never_takes_that_of_another_row() {
        let index = IdIndex::of([["01022500"], ["station_V4214010"], ["0123"], ["123"], ["camelsgb_7"]]);
        let rows = ["123", "v4214010", "USGS-1022500", "camelsch_7"];
        assert_eq!(index.rows_of_sites(5, &rows), Ok(vec![Some(2), Some(1), None, Some(0), None]));
        assert_eq!(index.rows_of_sites(5, &["1022500", "01022500"]).unwrap()[0], Some(1));
        let repeated = index.rows_of_sites(5, &["1022500", "USGS-01022500"]);
        assert_eq!(repeated, Err(RepeatedId { first_row: 0, second_row: 1 }));
    }
}
