//! Computes a finished run again, and compares the result with its folder. Nothing is written there.

mod files;
mod tables;

use std::path::Path;

use serde::Serialize;
use sitesel_base::Error as StageError;
use sitesel_config::OutputKeys;
use sitesel_outputs::{MANIFEST, RESOLVED_CAMPAIGN, RunRecord};
use sitesel_spatial::plumbing::libraries;

use super::finished_run::{RecordedInputs, campaign_of, inputs, relocated};
use super::report::{asks_for_refresh, read};
use crate::document::inherit::folder_of;
use crate::engine::{Goal, Options};
use crate::error::Result;
pub use tables::SiteDifference;

/// What differs between a folder and its campaign as it is computed today.
#[derive(Default, Serialize)]
pub struct Verification {
    /// Whether the files, the inputs, the sites and their values are all the same. Libraries may differ.
    pub verified: bool,
    /// How many sites and values were compared, and in which files.
    pub compared_sites: usize,
    pub compared_values: usize,
    pub tables: Vec<String>,
    /// One sentence for each difference.
    pub files: Vec<String>,
    pub inputs: Vec<String>,
    pub libraries: Vec<String>,
    pub sites: Vec<SiteDifference>,
    /// What could not be checked, and what was assumed.
    pub notices: Vec<String>,
}

/// `path` is an output folder, or its manifest.
pub fn verify(path: &Path, options: &Options) -> Result<Verification> {
    let manifest = if path.is_dir() { path.join(MANIFEST) } else { path.to_owned() };
    if !manifest.is_file() {
        let remedy = "give the `output_root` of a `sitesel run`, or the folder of one campaign of a sweep";
        return Err(StageError::in_file(&manifest, "no such file", remedy).into());
    }
    let root = folder_of(&manifest);
    let run_record = RunRecord::read(&manifest)?;
    let recorded = RecordedInputs::read(&manifest)?;

    let mut notices = Vec::new();
    let files = files::differing(&root, &manifest, &run_record.configuration, &mut notices)?;
    let (mut campaign, missing) =
        match files.iter().any(|difference| difference.starts_with(RESOLVED_CAMPAIGN)) {
            true => relocated(&root, &run_record.configuration, &mut notices)?,
            false => campaign_of(&root, &run_record.configuration, &mut notices)?,
        };
    let libraries = differing_libraries(&run_record, &recorded, &mut notices);
    if !missing.is_empty() {
        let inputs = missing.iter().map(|path| format!("{} is missing", path.display())).collect();
        notices.push("no site was compared, as the campaign cannot run without its inputs".to_owned());
        return Ok(Verification { files, inputs, libraries, notices, ..Verification::default() });
    }
    // Layers and maps are only held against their digests, so their stages need not run.
    let output = &mut campaign.config.site_selection.output;
    *output = OutputKeys {
        write_geojson: false,
        write_geoparquet: false,
        write_geopackage: false,
        write_report_html: false,
        write_methods: false,
        ..output.clone()
    };

    let compare = |options: &Options| {
        read(&campaign, Goal::Artifacts, options, |execution, wired, cx| {
            let outputs =
                execution.graph.outputs(wired.outputs).ok_or_else(|| StageError::internal("no outputs"))?;
            let Some(edges) = &outputs.inputs else {
                return Err(StageError::in_file(
                    &manifest,
                    "is a plan, and has no sites",
                    "verify the folder of a run",
                ));
            };
            let mut found = Verification::default();
            tables::compare(&root, &outputs.tables(cx, edges)?, !files.is_empty(), &mut found)?;
            found.inputs = match &recorded.input_files {
                Some(files) => inputs::differing_files(files, outputs, &root)?,
                None => inputs::differing_stages(execution, wired, &run_record, &mut found.notices),
            };
            found
                .inputs
                .extend(inputs::differing_downloads(&recorded.downloads, &outputs.downloads(cx, edges)?));
            Ok(found)
        })
    };
    // A refresh could bring other data than the run had, so what is kept is tried first.
    let kept =
        asks_for_refresh(&campaign, options).then(|| compare(&Options { offline: true, ..options.clone() }));
    let found = kept.and_then(Result::ok).map_or_else(|| compare(options), Ok)?;
    notices.extend(found.notices.iter().cloned());
    Ok(Verification {
        verified: files.is_empty() && found.inputs.is_empty() && found.sites.is_empty(),
        files,
        libraries,
        notices,
        ..found
    })
}

fn differing_libraries(
    run_record: &RunRecord,
    recorded: &RecordedInputs,
    notices: &mut Vec<String>,
) -> Vec<String> {
    let mut versions =
        vec![("sitesel".to_owned(), run_record.version.clone(), env!("CARGO_PKG_VERSION").to_owned())];
    match &recorded.libraries {
        Some(then) => {
            let with_earlier = |(name, now): (&str, String)| Some((name.to_uppercase(), then.get(name)?.clone(), now));
            versions.extend(libraries::versions().into_iter().filter_map(with_earlier));
        }
        None => notices.push("the versions of GDAL, PROJ and GEOS could not be checked, as an earlier release wrote this folder".to_owned()),
    }
    let changed = versions.into_iter().filter(|(_, then, now)| then != now);
    changed.map(|(name, then, now)| format!("{name} was {then}, and is {now}")).collect()
}
