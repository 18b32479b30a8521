//! The decisions that an output folder holds, in either style and from any release.

use std::path::Path;

use serde::Deserialize;
use sitesel_base::{Error, Result};

use crate::audit::SUMMARY;

/// Its texts are as the tables have them, which is with a `'` before any that a spreadsheet would compute.
#[derive(Deserialize)]
pub struct StoredSite {
    #[serde(alias = "catchment_id")]
    pub site_id: String,
    /// Only the plain style has it.
    pub station_id: Option<String>,
    #[serde(rename = "decision_reason", alias = "reject_reasons")]
    pub reason: Option<String>,
    pub global_decision: Option<String>,
    #[serde(skip)]
    pub is_selected: bool,
}

/// The selected and the rejected sites of the folder `root`.
pub fn read(root: &Path) -> Result<Vec<StoredSite>> {
    let [selected, rejected, summary] =
        ["selected_sites.csv", "rejected_sites.csv", SUMMARY].map(|name| root.join(name));
    if selected.is_file() && rejected.is_file() {
        let mut sites = rows(&selected)?;
        sites.iter_mut().for_each(|site| site.is_selected = true);
        sites.extend(rows(&rejected)?);
        return Ok(sites);
    }
    if !summary.is_file() {
        let remedy =
            "give the `output_root` of a run that writes both, as `output.write_csv` does by default";
        return Err(Error::in_file(root, "lacks selected_sites.csv or rejected_sites.csv", remedy));
    }
    let mut sites = rows(&summary)?;
    for site in &mut sites {
        site.is_selected = site.global_decision.as_deref() != Some("REJECT");
    }
    Ok(sites)
}

fn rows(path: &Path) -> Result<Vec<StoredSite>> {
    let rows = csv::Reader::from_path(path).and_then(|mut reader| reader.deserialize().collect());
    rows.map_err(|cause| {
        Error::in_file(path, format!("is not as sitesel wrote it: {cause}"), "run the campaign again")
    })
}
