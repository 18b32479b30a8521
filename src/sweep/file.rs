//! A sweep file, expanded into campaigns.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use sitesel_base::address::hide_secrets;
use sitesel_base::text::{distinct, slug};
use sitesel_cache::Digest;
use sitesel_system::paths::real_path;

use super::{Member, Sweep};
use crate::campaign::{Draft, KeyOverride};
use crate::document::conform::{SchemaChecker, resolve};
use crate::document::inherit::folder_of;
use crate::document::{Item, Value, schema};
use crate::error::{Error, Problem, Result};
use crate::place::Place;

const MAX_CAMPAIGNS: usize = 10_000;
const MAX_ID_LENGTH: usize = 120;

#[derive(JsonSchema)]
#[expect(dead_code, reason = "it only gives the schema its top level")]
pub struct SweepFile {
    /// The table of a sweep file.
    sweep: Settings,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Settings {
    /// Campaign files or globs, from the sweep file's folder.
    #[schemars(length(min = 1))]
    campaigns: Vec<String>,
    /// Each campaign gets a folder below it, in place of its own `output_root`.
    #[schemars(transform = sitesel_config::local_path)]
    output_root: PathBuf,
    /// Dotted keys, each with a list of values. Every combination is applied as `--set` would.
    #[serde(default, rename = "matrix")]
    _matrix: Option<serde_json::Map<String, serde_json::Value>>,
    /// For `--executor slurm`.
    #[serde(default)]
    slurm: Slurm,
}

#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Slurm {
    /// Passed to `sbatch --partition`.
    pub partition: Option<String>,
    /// Passed to `sbatch --account`.
    pub account: Option<String>,
    /// The limit for each task, such as `01:00:00`.
    pub time: Option<String>,
    /// More arguments for `sbatch`, such as `--cpus-per-task=8`. They win over sitesel's own.
    pub extra_options: Vec<String>,
}

pub fn read(path: &Path, overrides: &[KeyOverride]) -> Result<Sweep> {
    let mut document = Item::read(path)?;
    let folder = folder_of(path);
    let schema = schema::of::<SweepFile>();
    let mut section = document.take("sweep").ok_or_else(|| {
        Error::input(
            format!("{}: has no [sweep] table", path.display()),
            "add one, or give a campaign to `sitesel run`",
        )
    })?;
    let mut checker = SchemaChecker::new(&folder, &schema);
    let mut axes = Vec::new();
    if let Some(matrix) = section.take("matrix") {
        gather_axes("", matrix, &mut axes, &mut checker.problems);
    }
    let strays = document.table().into_iter().flatten();
    checker.problems.extend(strays.map(|(key, item)| {
        Problem::at(
            &item.place,
            format!("`{key}` is not read in a sweep file"),
            "move it below [sweep], or to a campaign file",
        )
    }));
    let clean = checker.section("sweep", &section);
    Error::unless_empty(checker.problems)?;
    let settings: Settings = serde_json::from_value(clean)
        .map_err(|cause| Problem::at(&section.place, cause, "`sitesel schema` lists what each key takes"))?;

    let files = find_campaigns(path, &folder, &settings.campaigns, &checker.places["sweep.campaigns"])?;
    let combinations = axes.iter().fold(1usize, |count, (_, values)| count.saturating_mul(values.len()));
    if combinations.saturating_mul(files.len()) > MAX_CAMPAIGNS {
        return Err(Problem::at(
            &section.place,
            format!("the files and the matrix make more than the limit of {MAX_CAMPAIGNS} campaigns"),
            "split the sweep; its parts will share the cache",
        )
        .into());
    }
    let variants: Vec<(&PathBuf, Vec<KeyOverride>)> = files
        .iter()
        .flat_map(|file| (0..combinations).map(|index| (file, combination(&axes, index))).collect::<Vec<_>>())
        .collect();
    let drafts: HashMap<&PathBuf, Result<Draft>> =
        files.iter().map(|file| (file, Draft::read(file))).collect();
    let member = |((file, varied), id): (&(&PathBuf, Vec<KeyOverride>), String)| {
        let root = Item {
            value: Value::Text(settings.output_root.join(&id).display().to_string()),
            place: section.place.clone(),
        };
        let changes =
            [overrides, varied, &[KeyOverride { key: "output_root".to_owned(), value: root }]].concat();
        let settings = varied.iter().map(|change| (change.key.clone(), shown(change))).collect();
        Member { id, settings, campaign: drafts[file].clone().and_then(|draft| draft.validate(&changes)) }
    };
    let members = variants.par_iter().zip(ids(&folder, &variants)).map(member).collect();
    Ok(Sweep { root: settings.output_root, members, slurm: settings.slurm, path: path.to_owned() })
}

/// The value of a change, as it may be written in an id or a table.
fn shown(change: &KeyOverride) -> String {
    hide_secrets(&change.value.to_string())
}

/// A dotted key may be quoted, or make nested tables.
fn gather_axes(key: &str, item: Item, axes: &mut Vec<(String, Vec<Item>)>, problems: &mut Vec<Problem>) {
    match item.value {
        Value::Table(members) => {
            for (name, member) in members {
                gather_axes(format!("{key}.{name}").trim_start_matches('.'), member, axes, problems);
            }
        }
        _ if key.ends_with("output_root") => problems.push(Problem::at(
            &item.place,
            "`output_root` cannot vary",
            "each campaign gets a folder below `sweep.output_root`",
        )),
        Value::List(values) if !values.is_empty() && !key.is_empty() => axes.push((key.to_owned(), values)),
        _ => problems.push(Problem::at(
            &item.place,
            format!("`sweep.matrix` `{key}`: expected a list of one or more values"),
            "write it like \"dem_area_light.n_basins\" = [10, 50]",
        )),
    }
}

/// The last key varies fastest.
fn combination(axes: &[(String, Vec<Item>)], mut index: usize) -> Vec<KeyOverride> {
    let mut changes = Vec::new();
    for (key, values) in axes.iter().rev() {
        changes.insert(0, KeyOverride { key: key.clone(), value: values[index % values.len()].clone() });
        index /= values.len();
    }
    changes
}

fn find_campaigns(
    sweep_file: &Path,
    folder: &Path,
    patterns: &[String],
    place: &Place,
) -> Result<Vec<PathBuf>> {
    let sweep_file = real_path(sweep_file).ok();
    let mut files = indexmap::IndexSet::new();
    for pattern in patterns {
        let refuse = |problem: &dyn std::fmt::Display| {
            Problem::at(
                place,
                format!("`sweep.campaigns`: {pattern:?} {problem}"),
                "give campaign files, from the sweep file's folder",
            )
        };
        let literal = resolve(folder, pattern);
        let escaped = resolve(glob::Pattern::escape(&folder.to_string_lossy()).as_ref(), pattern);
        let mut found: Vec<PathBuf> = if literal.is_file() {
            vec![literal]
        } else {
            glob::glob(&escaped.to_string_lossy())
                .map_err(|cause| refuse(&cause))?
                .flatten()
                .take(MAX_CAMPAIGNS + 2)
                .collect()
        };
        found.retain(|file| file.is_file() && real_path(file).ok() != sweep_file);
        if found.is_empty() {
            return Err(refuse(&"matches no file").into());
        }
        files.extend(found);
    }
    Ok(files.into_iter().collect())
}

/// Such as `base__departments-22__n_basins-10`. An id does not depend on the order of the matrix's
/// values; a digest is added only where words alone would be too long or would collide.
fn ids(folder: &Path, variants: &[(&PathBuf, Vec<KeyOverride>)]) -> Vec<String> {
    let name = |(file, varied): &(&PathBuf, Vec<KeyOverride>)| {
        let file = file
            .strip_prefix(folder)
            .unwrap_or(Path::new(file.file_name().unwrap_or_default()))
            .with_extension("");
        let words = |change: &KeyOverride| {
            format!(
                "{}-{}",
                slug(change.key.rsplit('.').next().unwrap_or_default()),
                slug(&shown(change).replace('-', "m"))
            )
        };
        std::iter::once(slug(&file.to_string_lossy()))
            .chain(varied.iter().map(words))
            .collect::<Vec<_>>()
            .join("__")
    };
    let names = variants.iter().map(name).collect::<Vec<_>>();
    let mut uses = HashMap::<String, usize>::new();
    for name in &names {
        *uses.entry(name.to_lowercase()).or_default() += 1;
    }
    distinct(names.iter().zip(variants).map(|(name, (file, varied))| {
        if uses[&name.to_lowercase()] == 1 && name.len() <= MAX_ID_LENGTH {
            return name.clone();
        }
        let exact = (
            sitesel_system::paths::with_slashes(file.strip_prefix(folder).unwrap_or(file)),
            varied.iter().map(|change| (&change.key, shown(change))).collect::<Vec<_>>(),
        );
        format!("{name:.MAX_ID_LENGTH$}__{}", Digest::of_json(&exact).short())
    }))
}
