//! Downloads the files that campaigns name by their address and need whole.

use std::collections::HashSet;

use serde_json::json;
use sitesel_base::download::DownloadAccess;
use sitesel_cache::Cache;
use sitesel_model::contract::Remote;
use sitesel_sources::addresses::{WebSource, whole_files};

use super::options::Options;
use super::progress::ProgressBars;
use crate::campaign::Campaign;
use crate::error::Result;

/// Gives the outcome for each campaign. A file that several of them name is fetched once.
pub fn fetch(campaigns: &[&Campaign], cache: &Cache, options: &Options) -> Vec<Result<()>> {
    let mut fetched = HashSet::new();
    let mut fetch_one = |source: WebSource| {
        let identity = (json!(source).to_string(), source.remote() == Remote::Always);
        if fetched.contains(&identity) {
            return Ok(());
        }
        let progress = ProgressBars::new(options.progress, 1, "file");
        let line = progress.start("download");
        let report = |label: &str, done, total| line.report(label, done, total);
        source.fetch(&DownloadAccess::new(cache, options.offline, &report))?;
        fetched.insert(identity);
        Ok(())
    };
    campaigns
        .iter()
        .map(|campaign| whole_files(&campaign.config).into_iter().try_for_each(&mut fetch_one))
        .collect()
}
