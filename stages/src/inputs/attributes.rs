//! Measures one layer over the basins. Each piece is measured once, and the measures are summed downstream.

mod columns;
mod on_raster;
mod on_vectors;
mod tally;
mod zones;

use std::collections::BTreeSet;
use std::path::PathBuf;

use arrow::array::RecordBatch;
use serde::Serialize;

use super::evidence::Inputs;
use crate::config::AttributeKeys;
use crate::contract::{ByLayer, Context, InputFile, InputFiles, Stage};
use crate::io::read::classes::is_raster;
use crate::model::attributes::{AttributeColumns, named_columns};
use crate::model::basin::Basins;
use crate::model::{measures, pieces};
use crate::{Error, Result};
pub use on_vectors::class_names;
use zones::Footprints;

#[derive(Serialize)]
pub struct Attribute {
    #[serde(flatten)]
    keys: AttributeKeys,
    /// Takes the place of the key of that name.
    path: InputFile,
}

impl Attribute {
    pub fn new(keys: &AttributeKeys, files: &mut InputFiles<'_>) -> Result<Self> {
        let path = files.track(&keys.path, &format!("attributes.{}.path", keys.name))?;
        Ok(Self { keys: AttributeKeys { path: PathBuf::new(), ..keys.clone() }, path })
    }
}

/// Such as `attributes.rain.band`.
fn setting(keys: &AttributeKeys, key: &str) -> String {
    format!("attributes.{}.{key}", keys.name)
}

/// Fails on the first of `written` that is set, as it is not for this `kind` of file.
fn refuse_keys(keys: &AttributeKeys, kind: &str, written: &[(&str, bool)]) -> Result<()> {
    match written.iter().find(|(_, is_set)| *is_set) {
        Some((key, _)) => Err(Error::in_file(
            &keys.path,
            format!("is {kind}, which has no `{key}`"),
            format!("remove `{}`", setting(keys, key)),
        )),
        None => Ok(()),
    }
}

impl Stage for Attribute {
    const NAME: &str = "attribute";
    const VERSION: u32 = 1;
    type Inputs = Inputs;
    type Output = AttributeColumns;

    fn run(&self, inputs: &Inputs, cx: &Context<'_>) -> Result<()> {
        let keys = &AttributeKeys { path: self.path.path.clone(), ..self.keys.clone() };
        let basins = cx.load(inputs.basins, Basins::ROWS)?;
        let footprints = Footprints::load(cx, *inputs, basins.len())?;
        let names_a_raster = keys.variable.is_some() || keys.band.is_some() || keys.over_time.is_some();
        let mut measured = if is_raster(&keys.path) || (names_a_raster && keys.field.is_none()) {
            on_raster::measure(cx, keys, &footprints)?
        } else {
            on_vectors::measure(cx, keys, &footprints)?
        };
        let tree = pieces::tree(cx, inputs.basins, basins.len())?;
        tree.sum_down(&mut measured.tallies, |total, upstream, _| total.merge(&upstream));

        let columns = columns::build(cx, keys, &measured, &basins);
        if let Some((name, _)) = columns.iter().find(|(name, _)| measures::is_taken(name)) {
            let problem =
                format!("the attribute {} would give a column {name}, which the catalog has", keys.name);
            return Err(Error::input(problem, "rename the attribute"));
        }
        cx.save(AttributeColumns::TABLE, &RecordBatch::try_from_iter(columns).map_err(Error::internal)?)
    }
}

/// Puts the columns of all the attributes in one table.
#[derive(Serialize)]
pub struct AllAttributes {
    /// In the order of the campaign file.
    #[serde(rename = "attributes")]
    pub names: Vec<String>,
}

impl Stage for AllAttributes {
    const NAME: &str = "attribute_table";
    const VERSION: u32 = 1;
    const USES_GDAL: bool = false;
    type Inputs = ByLayer<AttributeColumns>;
    type Output = AttributeColumns;

    fn run(&self, inputs: &Self::Inputs, cx: &Context<'_>) -> Result<()> {
        let load = |name: &String| cx.load(inputs[name], AttributeColumns::TABLE);
        let tables: Vec<RecordBatch> = self.names.iter().map(load).collect::<Result<_>>()?;
        let columns = || tables.iter().flat_map(named_columns).map(|(name, column)| (name, column.clone()));
        let mut seen = BTreeSet::new();
        if let Some((name, _)) = columns().find(|(name, _)| !seen.insert(name.to_lowercase())) {
            return Err(Error::input(format!("two attributes give a column {name}"), "rename one of them"));
        }
        cx.save(AttributeColumns::TABLE, &RecordBatch::try_from_iter(columns()).map_err(Error::internal)?)
    }
}
