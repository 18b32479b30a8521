//! The summaries of the inputs of a run. Each is kept in the cache under its file's content.

use rayon::prelude::*;
use serde_json::Value;
use sitesel_base::{Error, Result};
use sitesel_cache::Cache;
use sitesel_files::input_file::{InputFile, NamedInput};
use sitesel_files::summary::{FileSummary, InputSummary};
use sitesel_model::contract::part::{Json, Part};
use sitesel_model::contract::per_file;

use super::summarize;

const RECIPE: &str = "input_summary";
/// Raise it whenever a summary changes for the same file.
const VERSION: u32 = 4;
const SUMMARY: Part<(), Json<FileSummary>> = Part::new("summary");

pub fn of_inputs(cache: &Cache, inputs: &[NamedInput]) -> Result<Vec<InputSummary>> {
    let of_input = |input: &NamedInput| {
        Ok(InputSummary {
            key: input.key.clone(),
            name: input.file.name(),
            summary: remembered(cache, &input.file)?,
        })
    };
    inputs.par_iter().map(of_input).collect()
}

fn remembered(cache: &Cache, file: &InputFile) -> Result<FileSummary> {
    let artifact = per_file::remembered(cache, (RECIPE, VERSION), file, &Value::Null, |cx| {
        let unread = |error: Error| FileSummary::Unread { problem: file.without_folder(error) };
        cx.save(SUMMARY, &summarize(file, None, None).unwrap_or_else(unread))
    })?;
    SUMMARY.load_from(cache, &artifact)?.ok_or_else(|| Error::internal("no summary"))
}
