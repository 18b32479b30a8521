//! `input.ids_path`: the ids of the only sites that are candidates.

use serde::Serialize;
use sitesel_base::Result;
use sitesel_base::ids::IdIndex;
use sitesel_base::text::count;
use sitesel_config::InputKeys;
use sitesel_files::input_file::{InputFile, InputFiles};
use sitesel_files::user_file::UserFile;
use sitesel_tables::id_list;

#[derive(Clone, Serialize)]
pub struct IdsFile {
    file: InputFile,
    col_id: Option<String>,
}

/// Which sites a list names.
pub struct ListedSites {
    /// One for each site.
    pub is_listed: Vec<bool>,
    pub notices: Vec<String>,
}

impl IdsFile {
    pub fn new(keys: &InputKeys, tracker: &mut InputFiles<'_>) -> Result<Option<Self>> {
        let Some(path) = &keys.ids_path else { return Ok(None) };
        Ok(Some(Self { file: tracker.track(path, "input.ids_path")?, col_id: keys.col_id.clone() }))
    }

    pub fn among(&self, site_ids: &[String]) -> Result<ListedSites> {
        ListedSites::read(&self.file, self.col_id.as_deref(), site_ids)
    }
}

impl ListedSites {
    /// Fails if the list names none of the sites.
    pub fn read(file: &UserFile, col_id: Option<&str>, site_ids: &[String]) -> Result<Self> {
        let index = IdIndex::of(site_ids.iter().map(|id| [id.as_str()]));
        let mut is_listed = vec![false; site_ids.len()];
        let mut unknown = Vec::new();
        for id in id_list::read(file, col_id)? {
            match index.find(&id) {
                Some(sites) => sites.iter().for_each(|&site| is_listed[site] = true),
                None => unknown.push(id),
            }
        }
        if let (false, Some(listed), Some(site)) =
            (is_listed.contains(&true), unknown.first(), site_ids.first())
        {
            let problem =
                format!("names none of the sites: its ids are like {listed:?}, and theirs like {site:?}");
            return Err(file.error(problem, "list the sites by their own ids"));
        }
        let notice = unknown.first().map(|first| {
            format!("{}: there is no site for {}, such as {first}", file.name(), count(unknown.len(), "id"))
        });
        Ok(Self { is_listed, notices: Vec::from_iter(notice) })
    }
}
