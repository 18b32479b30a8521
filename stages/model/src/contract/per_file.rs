//! Results that are kept for one file, so that a change to its neighbours does not have it read again.

use serde_json::{Value, json};
use sitesel_base::Result;
use sitesel_cache::{Artifact, Cache, Recipe};
use sitesel_files::input_file::InputFile;
use sitesel_spatial::plumbing::libraries;

use super::Context;

/// What `read` saves for this file and these settings: from the cache, or else computed and kept.
pub fn remembered(
    cache: &Cache,
    (name, version): (&str, u32),
    file: &InputFile,
    settings: &Value,
    read: impl FnOnce(&Context<'_>) -> Result<()>,
) -> Result<Artifact> {
    let parameters = json!({"file": file, "settings": settings, "libraries": libraries::fingerprint()});
    let recipe = Recipe::new(name, version, parameters);
    if let Some(artifact) = cache.lookup(&recipe) {
        return Ok(artifact);
    }
    let cx = Context::reading(cache, Default::default());
    read(&cx)?;
    file.check_unchanged()?;
    let artifact = cx.finish()?;
    cache.record(&recipe, &artifact)?;
    Ok(artifact)
}
