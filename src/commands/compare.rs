//! Holds a finished selection against a list of sites.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Serialize;
use sitesel_base::ids::IdIndex;
use sitesel_files::user_file::UserFile;
use sitesel_outputs::stored_sites::{self, StoredSite};
use sitesel_outputs::{MANIFEST, RunRecord};
use sitesel_tables::id_list;
use sitesel_tables::write::csv::inert;

use crate::error::Result;

/// No site is in two of the lists. A candidate has its id in the selection, and any other the one that is listed.
#[derive(Default, Serialize)]
pub struct Agreement {
    pub both: Vec<String>,
    pub only_selected: Vec<String>,
    /// The listed candidates that were rejected.
    pub only_listed: Vec<String>,
    pub not_candidates: Vec<String>,
    /// Why each of `only_listed` was rejected.
    pub reasons: BTreeMap<String, String>,
}

/// `list` is a text with an id on each line, a table of sites, or another output folder.
pub fn compare(root: &Path, list: &Path) -> Result<Agreement> {
    let sites = stored_sites::read(root)?;
    let listed: Vec<String> = if list.join(MANIFEST).is_file() {
        stored_sites::read(list)?
            .into_iter()
            .filter(|site| site.is_selected)
            .map(|site| site.site_id)
            .collect()
    } else {
        let run_record = RunRecord::read(&root.join(MANIFEST)).ok();
        let col_id = run_record.and_then(|record| record.configuration.site_selection.input.col_id);
        let ids = id_list::read(&UserFile::at(list)?, col_id.as_deref())?;
        ids.iter().map(|id| inert(id).into_owned()).collect()
    };

    let index = IdIndex::of(
        sites.iter().map(|site| [site.site_id.as_str()].into_iter().chain(site.station_id.as_deref())),
    );
    let mut agreement = Agreement::default();
    let mut is_listed = vec![false; sites.len()];
    for id in listed {
        match index.find(&id) {
            Some(found) => found.iter().for_each(|&site| is_listed[site] = true),
            None => agreement.not_candidates.push(id),
        }
    }
    for (StoredSite { site_id, reason, is_selected, .. }, is_listed) in sites.into_iter().zip(is_listed) {
        match (is_selected, is_listed) {
            (true, true) => agreement.both.push(site_id),
            (true, false) => agreement.only_selected.push(site_id),
            (false, true) => {
                agreement.reasons.insert(site_id.clone(), reason.unwrap_or_default());
                agreement.only_listed.push(site_id);
            }
            (false, false) => {}
        }
    }
    Ok(agreement)
}
