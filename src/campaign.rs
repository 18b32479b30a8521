//! A campaign file, read and validated.

mod advice;
mod aliases;
mod consistency;
mod criteria_lists;
pub(crate) mod datasets;
mod expressions;
mod places;
pub(crate) mod protocols;

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use serde::{Deserialize, Serialize};
use serde_json::{Value as Json, json};
use sitesel_base::address::hide_secrets;
use sitesel_base::paths::exists_or_matches;
use sitesel_base::paths::pattern_matches;
use sitesel_base::{BadInput, Location, Problem as InputProblem};
use sitesel_config::Config;
use sitesel_spatial::crs::Crs;
use sitesel_stages::thinning::designs;

use crate::document::conform::SchemaChecker;
use crate::document::{Item, Value, inherit, source};
use crate::error::{Error, Problem, Result};
use crate::place::Place;
use places::{KeyPlaces, SECTION};

/// The most parts that the key of a `--set` may have. No real key has as many.
const MAX_KEY_DEPTH: usize = 12;

/// The keys do not know the designs, so their names are added here.
pub(crate) static SCHEMA: LazyLock<Json> = LazyLock::new(|| {
    let mut schema = sitesel_config::schema::OF_CONFIG.clone();
    schema["properties"][SECTION]["properties"]["spatial_selection"]["properties"]["design"]["enum"] =
        json!(designs::names());
    schema
});

/// A valid campaign.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Campaign {
    pub(crate) config: Config,
    pub(crate) notices: Vec<String>,
    /// The file and its ancestors.
    pub(crate) files: Vec<PathBuf>,
    #[serde(skip)]
    places: KeyPlaces,
}

/// A value given to a key from outside the file.
#[derive(Clone)]
pub(crate) struct KeyOverride {
    pub key: String,
    pub value: Item,
}

impl KeyOverride {
    pub fn parse(argument: &str) -> Result<Self> {
        let (key, value) = argument.split_once('=').ok_or_else(|| {
            Error::input(
                format!("--set {}: expected KEY=VALUE", hide_secrets(argument)),
                "for example, --set dem_area_light.n_basins=10",
            )
        })?;
        Ok(Self {
            key: key.trim().to_owned(),
            value: Item::of_argument(value, &Place::named(format!("--set {argument}"))),
        })
    }

    fn apply(&self, document: &mut Item) -> Result<()> {
        let mut keys: Vec<&str> =
            self.key.split(['.', '[', ']']).filter(|key| !key.is_empty()).take(MAX_KEY_DEPTH).collect();
        if keys.len() < 2 || SCHEMA["properties"].get(keys[0]).is_none() {
            keys.insert(0, SECTION);
        }
        let mut change = self.value.clone().under(keys.into_iter());
        aliases::apply(&mut change)?;
        inherit::merge(document, change)
    }
}

/// A campaign file over its ancestors, not yet validated.
#[derive(Clone)]
pub(crate) struct Draft {
    document: Item,
    folder: PathBuf,
    files: Vec<PathBuf>,
}

impl Draft {
    pub fn read(path: &Path) -> Result<Self> {
        Self::over_ancestors(path, Item::read(path)?)
    }

    /// The draft that the file at `path` would give if it held `text`.
    pub fn edited(path: &Path, text: &str) -> Result<Self> {
        Self::over_ancestors(path, Item::parse(&path.display().to_string(), text)?)
    }

    /// The file and its ancestors.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    fn over_ancestors(path: &Path, youngest: Item) -> Result<Self> {
        let (document, files) = inherit::read(path, youngest, aliases::apply)?;
        Ok(Self {
            document: Item { place: Place::named(source::name(path)), ..document },
            folder: inherit::folder_of(path),
            files,
        })
    }

    /// A campaign that has no file. Its paths start from the current folder.
    pub fn of_text(name: &str, text: &str) -> Result<Self> {
        Ok(Self {
            document: Item::parse(name, text)?,
            folder: inherit::folder_of(Path::new("")),
            files: Vec::new(),
        })
    }

    pub fn validate(mut self, overrides: &[KeyOverride]) -> Result<Campaign> {
        if let Some(keys) = self.document.find(SECTION) {
            name_after_file(keys, self.files.first())?;
        }
        overrides.iter().try_for_each(|change| change.apply(&mut self.document))?;
        let Some(section) = self.document.take(SECTION) else {
            let remedy = if self.document.find("sweep").is_some() {
                "it is a sweep file, for `sitesel sweep`"
            } else {
                "`sitesel init` writes a file to start from"
            };
            return Err(Problem::at(&self.document.place, "has no [site_selection] table", remedy).into());
        };
        let mut checker = SchemaChecker::new(&self.folder, &SCHEMA);
        let mut clean = json!({ SECTION: checker.section(SECTION, &section) });
        let mode = clean[SECTION]["input"]["mode"].clone();
        let has_dem = clean[SECTION]["dem"].get("path").is_some();
        // In other modes, its dates are the window of `records`, and its sources are not read.
        let has_records = clean[SECTION]["records"].get("path").is_some();
        if let Some(hydrometry) = self.document.find("hydrometry")
            && mode != "hydrometry"
        {
            hydrometry.take("sources");
        }
        for (key, wanted) in
            [("hydrometry", mode == "hydrometry" || has_records), ("data", !has_dem), ("workflow", true)]
        {
            if let Some(item) = self.document.take(key).filter(|_| wanted) {
                clean[key] = checker.section(key, &item);
            }
        }
        Error::unless_empty(checker.problems)?;
        let places = KeyPlaces(
            checker
                .places
                .into_iter()
                .map(|(key, place)| (key.strip_prefix("site_selection.").unwrap_or(&key).to_owned(), place))
                .collect(),
        );
        let mut addresses = checker.addresses;
        self.files.extend(datasets::apply(&mut clean[SECTION], &places, &mut addresses)?);
        let mut config: Config = serde_json::from_value(clean).map_err(|cause| {
            Problem::at(&self.document.place, cause, "`sitesel schema` lists what each key takes")
        })?;
        config.addresses = addresses;
        Error::unless_empty(consistency::settle(&mut config, &places))?;
        Error::unless_empty(expressions::check(&mut config, &places))?;
        protocols::note_changes(&mut config, &self.files);

        let mut notices = advice::notices(&config, &places);
        for (key, item) in self.document.table().into_iter().flatten() {
            let is_table = matches!(item.value, Value::Table(_) | Value::List(_));
            if !is_table || SCHEMA["properties"][SECTION]["properties"].get(key).is_some() {
                notices.push(format!("{}: `{key}` is outside [site_selection] and is not read", item.place));
            }
        }
        Ok(Campaign { config, notices, files: self.files, places })
    }
}

impl Campaign {
    /// Reads a campaign file. Each override is a `KEY=VALUE`, as `--set` takes it.
    pub fn load(path: impl AsRef<Path>, overrides: &[&str]) -> Result<Self> {
        let draft = Draft::read(path.as_ref())?;
        let overrides: Vec<KeyOverride> =
            overrides.iter().map(|argument| KeyOverride::parse(argument)).collect::<Result<_>>()?;
        draft.validate(&overrides)
    }

    /// Its `selection_id`.
    pub fn id(&self) -> &str {
        &self.config.site_selection.selection_id
    }

    /// The folder that a run writes.
    pub fn output_root(&self) -> &Path {
        &self.config.site_selection.output_root
    }

    pub(crate) fn of_config(config: Config) -> Self {
        Self { config, notices: Vec::new(), files: Vec::new(), places: KeyPlaces::default() }
    }

    /// The checks that need PROJ, which is too slow to start for every plan.
    pub(crate) fn check_crs_keys(&self) -> Result<()> {
        let unknown = |(key, name): (String, String)| {
            Crs::parse(&name).err().map(|error| self.places.problem(&key, &error, error.remedy()))
        };
        Error::unless_empty(
            self.texts(|key| {
                let endings =
                    [".crs", ".default_crs", ".reference_network_crs", ".rivers_crs", ".flow_direction_crs"];
                endings.iter().any(|ending| key.ends_with(ending))
            })
            .into_iter()
            .filter_map(unknown)
            .collect(),
        )
    }

    /// The input files on this machine that are named, each with its key.
    pub(crate) fn named_files(&self) -> Vec<(String, PathBuf)> {
        let keys = &self.config.site_selection;
        let named = |(key, location): (String, Location)| {
            let key = key.strip_prefix("site_selection.").unwrap_or(&key);
            let path = location.local().filter(|path| !keys.writes_to(path))?;
            self.writes(key).then(|| (key.to_owned(), path.to_owned()))
        };
        self.config.locations().into_iter().filter_map(named).collect()
    }

    /// Whether the file or an ancestor writes a key.
    pub(crate) fn writes(&self, key: &str) -> bool {
        self.places.has(key)
    }

    /// The input files that are named but absent, each with its key.
    pub(crate) fn missing_files(&self) -> Vec<(String, PathBuf)> {
        let mut files = self.named_files();
        files.retain(|(_, path)| !exists_or_matches(path));
        files
    }

    /// Replaces a stage's error with one that points at the key that caused it, if that key can be found. An
    /// error about a file points to `sitesel inspect`.
    pub(crate) fn locate(&self, error: Error) -> Error {
        let Some(cause) = error.cause() else { return error };
        let located = match &cause.problem {
            InputProblem::MissingFile { .. } => self.check_keys_of_missing_file(cause),
            InputProblem::UnknownCrs { .. } => self.check_crs_keys(),
            InputProblem::NoSuchVariable { .. } | InputProblem::Other(_) => Ok(()),
        };
        if let Err(located) = located {
            return located;
        }
        match cause.file.as_deref().and_then(|file| self.input_that_holds(file)) {
            Some(input) => error.advising(&pointer_to_inspect(&input.to_string_lossy())),
            None => error,
        }
    }

    fn check_keys_of_missing_file(&self, cause: &BadInput) -> Result<()> {
        let remedy = "correct it; a relative path starts from the campaign file's folder";
        let keys = self.named_files().into_iter().filter(|(_, path)| cause.file.as_ref() == Some(path));
        Error::unless_empty(keys.map(|(key, _)| self.places.problem(&key, cause, remedy)).collect())
    }

    /// The input that is this file, that is its folder or its archive, or whose pattern matches it.
    fn input_that_holds(&self, file: &Path) -> Option<PathBuf> {
        let holds_file = |input: &PathBuf| match pattern_matches(input) {
            Some(matches) => {
                (file == input && !matches.is_empty()) || matches.iter().any(|found| file.starts_with(found))
            }
            None => input.exists() && file.starts_with(input),
        };
        let inputs = self.named_files().into_iter().map(|(_, path)| path);
        inputs.filter(holds_file).max_by_key(|input| input.as_os_str().len())
    }

    /// The written keys that pass `test`, with their text.
    fn texts(&self, test: impl Fn(&str) -> bool) -> Vec<(String, String)> {
        let config = json!(self.config);
        self.places
            .0
            .keys()
            .filter(|key| test(key))
            .filter_map(|key| Some((key.clone(), value_at(&config, key)?.as_str()?.to_owned())))
            .collect()
    }
}

/// A file that has a mode, but neither a name nor a folder for its outputs, gets those that `init` would write.
fn name_after_file(keys: &mut Item, file: Option<&PathBuf>) -> Result<()> {
    let is_unnamed = keys.find("selection_id").is_none() && keys.find("output_root").is_none();
    let stem = file.and_then(|file| file.file_stem());
    let Some(stem) = stem.filter(|_| is_unnamed && keys.find("input.mode").is_some()) else { return Ok(()) };
    let id = sitesel_base::text::slug(&stem.to_string_lossy());
    for (key, text) in [("output_root", format!("out/{id}")), ("selection_id", id)] {
        let value = Item { value: Value::Text(text), place: keys.place.clone() };
        inherit::merge(keys, value.under(std::iter::once(key)))?;
    }
    Ok(())
}

/// The advice that follows an error about a file.
fn pointer_to_inspect(path: &str) -> String {
    format!("`sitesel inspect {}` shows how it is read", sitesel_system::paths::quoted_for_shell(path))
}

/// The value of a key of [`KeyPlaces`] in a serialized [`Config`].
fn value_at<'a>(config: &'a Json, key: &str) -> Option<&'a Json> {
    let pointer = format!("/{}", key.replace(['.', '['], "/").replace(']', ""));
    config[SECTION].pointer(&pointer).or_else(|| config.pointer(&pointer))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const VALID: &str = include_str!("../examples/drome_gauges.toml");

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 1500,
            rng_seed: RngSeed::Fixed(2),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn any_bytes_give_a_campaign_or_an_error_that_names_its_source(
            edits in prop::collection::vec((0..VALID.len(), 0..12usize, "[\\[\\]\"'=.,#\\\\{}\n é0-9a-z_-]{0,4}|nan|-1e999|__append|\\[\\]", any::<u8>(), 0..9), 1..4),
        ) {
            let mut bytes = VALID.as_bytes().to_vec();
            for (at, cut, text, byte, dice) in edits {
                let at = at.min(bytes.len());
                bytes.splice(at..bytes.len().min(at + cut), text.bytes().chain((dice == 0).then_some(byte)));
            }
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("fuzzed.toml");
            std::fs::write(&path, bytes).unwrap();
            if let Err(error) = Campaign::load(&path, &[]) {
                prop_assert!(error.is_bad_input() && error.render(false).contains("fuzzed.toml"), "{error}");
            }
        }
    }
}
