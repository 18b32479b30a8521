//! Measures one layer over the basins. Each subbasin is measured once, and the measures are summed downstream.

mod columns;
mod download;
mod landmark;
mod on_raster;
mod on_vectors;
mod sums;

use std::collections::BTreeSet;

use arrow::array::RecordBatch;
use serde::Serialize;
use sitesel_base::Location;
use sitesel_base::text::figure;
use sitesel_base::{Error, Result};
use sitesel_config::AttributeKeys;
use sitesel_files::input_file::{InputFile, InputFiles};
use sitesel_files::user_file::UserFile;
use sitesel_grids::gridded::sources::holds_grids;
use sitesel_model::attributes::{AttributeColumns, named_columns};
use sitesel_model::basin::{BasinEdges, Basins};
use sitesel_model::columns::is_reserved;
use sitesel_model::contract::{ByLayer, Context, Edge, Stage, edges};
use sitesel_model::fetched_rasters::FetchedRasters;
use sitesel_model::subbasins;

pub use download::LayerDownload;
pub use on_raster::accumulation_of;
use sums::LayerSums;

use crate::zones::BasinZones;

#[derive(Serialize)]
pub struct Attribute {
    #[serde(flatten)]
    keys: AttributeKeys,
    /// Takes the place of the key of that name. `None` if the layer comes from a [`LayerDownload`].
    path: Option<InputFile>,
}

edges! {
    pub struct AttributeInputs {
        pub sites: BasinEdges,
        pub fetched: Option<Edge<FetchedRasters>>,
    }
}

impl Attribute {
    pub fn new(keys: &AttributeKeys, is_fetched: bool, files: &mut InputFiles<'_>) -> Result<Self> {
        let key = setting(keys, "path");
        let path = (!is_fetched).then(|| files.track_matches(&keys.path, &key)).transpose()?;
        let keys = AttributeKeys {
            path: Location::default(),
            tile_degrees: None,
            plausible_at: None,
            credit: None,
            ..keys.clone()
        };
        Ok(Self { keys, path })
    }

    fn measure(&self, cx: &Context<'_>, file: &UserFile, basin_zones: &BasinZones) -> Result<LayerSums> {
        let measured = if holds_grids(file) {
            on_raster::measure(cx, &self.keys, file, basin_zones)?
        } else {
            on_vectors::measure(cx, &self.keys, file, basin_zones)?
        };
        self.check_plausible(file, &measured)?;
        Ok(measured)
    }

    /// A file that has changed its scale or its unit gives values that only this can tell from true ones.
    fn check_plausible(&self, file: &UserFile, measured: &LayerSums) -> Result<()> {
        let Some([lowest, highest]) = self.keys.plausible_range else { return Ok(()) };
        let codes =
            measured.codes().into_iter().filter(|_| measured.class_names.is_empty()).map(|code| code as f64);
        let extremes =
            measured.all_sums.iter().flat_map(|sums| [sums.min, sums.max]).filter(|value| value.is_finite());
        let Some(value) = extremes.chain(codes).find(|value| !(lowest..=highest).contains(value)) else {
            return Ok(());
        };
        let unit = self.keys.unit.as_ref().map(|unit| format!(" {unit}")).unwrap_or_default();
        Err(file.error(
            format!(
                "has the value {} in a basin, and only {lowest} to {highest}{unit} is plausible",
                figure(value)
            ),
            format!(
                "check its unit, and correct it with `scale`, `offset` or `nodata`; or widen `{}`",
                setting(&self.keys, "plausible_range")
            ),
        ))
    }
}

/// The columns of the classes in the `field` of an attribute's file.
pub fn class_columns(keys: &AttributeKeys) -> Result<Vec<String>> {
    let file = UserFile::of(&keys.path)?;
    let names = if holds_grids(&file) {
        on_raster::class_names(keys, &file)?
    } else {
        on_vectors::class_names(keys, &file)?
    };
    Ok(columns::columns_of_classes(keys, &names).concat())
}

/// The full name of one of an attribute's keys, such as `attributes.rain.band`.
fn setting(keys: &AttributeKeys, key: &str) -> String {
    format!("attributes.{}.{key}", keys.name)
}

/// Fails on the first of `written` that is set, as it is not for this `kind` of file.
fn refuse_keys(keys: &AttributeKeys, file: &UserFile, kind: &str, written: &[(&str, bool)]) -> Result<()> {
    match written.iter().find(|(_, is_set)| *is_set) {
        Some((key, _)) => Err(file
            .error(format!("is {kind}, which has no `{key}`"), format!("remove `{}`", setting(keys, key)))),
        None => Ok(()),
    }
}

impl Stage for Attribute {
    const NAME: &str = "attribute";
    const VERSION: u32 = 5;
    type Inputs = AttributeInputs;
    type Output = AttributeColumns;

    fn run(
        &self,
        &AttributeInputs { sites: inputs, fetched }: &AttributeInputs,
        cx: &Context<'_>,
    ) -> Result<()> {
        let keys = &self.keys;
        let basins = cx.load(inputs.basins, Basins::ROWS)?;
        let basin_zones = BasinZones::load(cx, inputs, basins.len())?;
        let mut measured = match (&self.path, fetched) {
            (Some(file), _) => self.measure(cx, file, &basin_zones)?,
            (None, Some(edge)) => {
                FetchedRasters::read(cx, edge, |file| self.measure(cx, file, &basin_zones))?
            }
            (None, None) => return Err(Error::internal("an attribute has no layer")),
        };
        let tree = subbasins::tree(cx, inputs.basins, basins.len())?;
        tree.sum_down(&mut measured.all_sums, |total, upstream, _| total.merge(&upstream));

        let columns = columns::build(cx, keys, &measured, &basins);
        if let Some((name, _)) = columns.iter().find(|(name, _)| is_reserved(name)) {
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
    /// The names of the attributes, in the order of the campaign file.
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
