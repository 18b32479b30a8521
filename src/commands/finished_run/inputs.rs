//! Which inputs are not those that a run read.

use std::collections::BTreeSet;
use std::path::Path;

use sitesel_base::Result;
use sitesel_base::download::Download;
use sitesel_base::paths::file_name;
use sitesel_outputs::{Comparison, Outputs, RecordedFile, RunRecord, recorded_files};

use crate::engine::Execution;
use crate::graph::Wired;

/// A file that has only moved to another folder is the same.
pub fn differing_files(then: &[RecordedFile], outputs: &Outputs, root: &Path) -> Result<Vec<String>> {
    let now: Vec<RecordedFile> = recorded_files(&outputs.input_digests, root)?.into_values().collect();
    let content = |file: &RecordedFile| (file_name(&file.path), file.blake3);
    let only_in = |these: &[RecordedFile], those: &[RecordedFile]| -> Vec<(String, String)> {
        let others: BTreeSet<_> = those.iter().map(content).collect();
        let unmatched = these.iter().filter(|file| !others.contains(&content(file)));
        unmatched.map(|file| (file_name(&file.path), file.path.display().to_string())).collect()
    };
    let gone = only_in(then, &now);
    let new = only_in(&now, then);
    let names = |files: &[(String, String)]| -> BTreeSet<String> {
        files.iter().map(|(name, _)| name.clone()).collect()
    };
    let gone_names = names(&gone);
    let new_names = names(&new);

    let changed_or_new = new.iter().map(|(name, path)| {
        format!("{path} {}", if gone_names.contains(name) { "has changed" } else { "is new" })
    });
    let missing = gone
        .iter()
        .filter(|(name, _)| !new_names.contains(name))
        .map(|(_, path)| format!("{path} is missing"));
    Ok(changed_or_new.chain(missing).collect())
}

pub fn differing_downloads(then: &[Download], now: &[Download]) -> Vec<String> {
    let earlier = |download: &Download| {
        then.iter().find(|earlier| earlier.name == download.name && earlier.files != download.files)
    };
    let describe = |earlier: &Download| {
        format!("the download of {} differs from that of {}", earlier.name, earlier.fetched)
    };
    now.iter().filter_map(earlier).map(describe).collect()
}

/// For a manifest without the digests of its inputs. If a stage has kept its version and all that it takes from other
/// stages, and yet gives another result, a file of its own has changed.
pub fn differing_stages(
    execution: &Execution,
    wired: &Wired,
    run_record: &RunRecord,
    notices: &mut Vec<String>,
) -> Vec<String> {
    let mut changed = BTreeSet::new();
    let mut differences = Vec::new();
    for id in execution.graph.lineage(wired.outputs) {
        let Some(stage) = execution.provenance_of(id) else { continue };
        let comparison = run_record.compare(&stage);
        let files = &execution.graph[id].stamps;
        if comparison == Comparison::Different
            && execution.graph.inputs(id).is_disjoint(&changed)
            && !files.is_empty()
        {
            let name = file_name(&files[0].0);
            differences.push(format!(
                "{name} or a file with it has changed, as the stage {} gives another result",
                stage.name
            ));
        }
        if comparison != Comparison::Same {
            changed.insert(id);
        }
    }
    notices.push(
        "the inputs could not be checked byte for byte, as an earlier release wrote this folder; a change shows only \
         if it alters a result, and a result that has since been corrected differs too"
            .to_owned(),
    );
    differences
}
