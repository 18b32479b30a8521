//! Opens any file of rows: text, a spreadsheet, GeoParquet or a vector format of GDAL, packed or not.

use std::path::{Path, PathBuf};

use gdal::vector::LayerAccess;
use sitesel_base::paths::{extension, file_name, split_members};
use sitesel_base::{Error, Result, text_file};
use sitesel_files::archive::{self, Archive, Packing};
use sitesel_files::formats::{TABLE_EXTENSIONS, VECTOR_EXTENSIONS};
use sitesel_files::open;
use sitesel_files::user_file::UserFile;
use sitesel_spatial::geometry::{self, SimpleShape};
use sitesel_spatial::plumbing::gdal_env;

pub use super::shapes::Dataset;
use crate::points::{self, Located, PointKeys};
use crate::{delimited, geoparquet, ogr, workbook};

/// Which part of a file to read.
#[derive(Clone, Copy, Default)]
pub struct DatasetPart<'a> {
    /// A layer, a sheet or a member of an archive.
    pub layer: Option<&'a str>,
    /// The key that sets `layer`, if there is one.
    pub layer_key: Option<&'a str>,
    /// The columns that the campaign names. They help to find the header.
    pub columns: &'a [&'a str],
}

impl DatasetPart<'_> {
    fn how_to_choose(&self) -> String {
        match self.layer_key {
            Some(key) => format!("name one with `{key}`"),
            None => "save the one that you want as a file of its own".to_owned(),
        }
    }
}

pub fn read(file: &UserFile, choice: &DatasetPart<'_>) -> Result<Dataset> {
    let path = file.path();
    // These are about whatever this thread read before.
    gdal_env::take_warnings(path);
    if let Some(packing) = Packing::of(path) {
        return read_archive(path, packing, choice);
    }
    match extension(path).as_str() {
        "parquet" | "geoparquet" => {
            refuse_layer(path, choice)?;
            geoparquet::read_layer(path).map_err(Error::reading(path))
        }
        kind if TABLE_EXTENSIONS.contains(&kind) => {
            read_table(path, &text_file::read_bytes(path, text_file::MAX_BYTES)?, choice)
        }
        kind => match open::vector(path, path) {
            Ok(_) => ogr::read_layer(path, path, choice.layer, &choice.how_to_choose()),
            Err(_) if open::raster(path).is_ok() => Err(Error::in_file(
                path,
                "is a raster, and a table or a vector file is needed here",
                "check the path",
            )),
            Err(error) if VECTOR_EXTENSIONS.contains(&kind) || path.is_dir() => Err(error),
            // Agencies give text files all sorts of extensions.
            Err(error) => match text_file::read_bytes(path, text_file::MAX_BYTES) {
                Ok(bytes) if text_file::decode(&bytes).is_some() => read_table(path, &bytes, choice),
                _ => Err(error),
            },
        },
    }
}

/// The layers of a vector file. Other files have none.
pub fn layer_names(file: &UserFile) -> Vec<String> {
    let is_vector = VECTOR_EXTENSIONS.contains(&file.extension().as_str()) && file.extension() != "gpx";
    let may_have_several =
        is_vector && !["shp", "geojson", "json", "fgb"].contains(&file.extension().as_str());
    let dataset = may_have_several.then(|| open::vector(file.path(), file.path()).ok()).flatten();
    dataset.iter().flat_map(|dataset| dataset.layers().map(|layer| layer.name())).collect()
}

/// The content decides between a workbook and text, because each is often saved under the other's extension.
fn read_table(path: &Path, bytes: &[u8], choice: &DatasetPart<'_>) -> Result<Dataset> {
    if workbook::has_signature(bytes) {
        return workbook::parse(path, bytes, choice.layer, choice.columns, &choice.how_to_choose())
            .map(Dataset::from);
    }
    refuse_layer(path, choice)?;
    let table = delimited::parse(path, &text_file::decode_file(path, bytes)?, choice.columns)?;
    if text_file::is_assumed_windows_1252(bytes) {
        table.note("encoding", None, "it is read as Windows-1252; if its names look wrong, save it as UTF-8");
    }
    Ok(table.into())
}

fn refuse_layer(path: &Path, choice: &DatasetPart<'_>) -> Result<()> {
    match choice.layer.and(choice.layer_key) {
        Some(key) => {
            Err(Error::in_file(path, "is of a format that has no layers", format!("remove `{key}`")))
        }
        None => Ok(()),
    }
}

fn read_archive(path: &Path, packing: Packing, choice: &DatasetPart<'_>) -> Result<Dataset> {
    let members = archive::members(path, packing);
    if members.is_empty() && split_members(path).is_some() {
        return Err(archive::no_members(path, packing));
    }
    let inner_name =
        |member: &Path| if packing == Packing::Gzip { member.with_extension("") } else { member.to_owned() };
    let with_extension = |kinds: &[&str]| -> Vec<&PathBuf> {
        members.iter().filter(|member| kinds.contains(&extension(&inner_name(member)).as_str())).collect()
    };
    // A text file beside a vector dataset, or beside another table, is its documentation.
    let kinds = [&VECTOR_EXTENSIONS[..], &["csv", "tsv", "rdb", "xlsx", "xls", "ods"], &TABLE_EXTENSIONS];
    let mut datasets =
        kinds.into_iter().map(with_extension).find(|found| !found.is_empty()).unwrap_or_default();
    if datasets.iter().any(|member| extension(member) != "json") {
        datasets.retain(|member| extension(member) != "json");
    }

    let is_wanted = |member: &&&PathBuf| {
        let names = [file_name(member), file_name(&member.with_extension(""))];
        choice.layer.is_some_and(|wanted| names.iter().any(|name| name.eq_ignore_ascii_case(wanted)))
    };
    let (member, layer) = match (&datasets[..], datasets.iter().find(is_wanted)) {
        // A geodatabase may be zipped without its folder.
        ([], _) => (&packing.gdal_root(path), choice.layer),
        ([only], None) => (*only, choice.layer),
        ([only], Some(_)) if matches!(extension(only).as_str(), "gpkg" | "gdb") => (*only, choice.layer),
        (_, Some(wanted)) => (*wanted, None),
        (several, None) => {
            let names: Vec<String> = several.iter().map(|member| file_name(member)).collect();
            return Err(Error::in_file(
                path,
                format!("holds several files: {}", names.join(", ")),
                choice.how_to_choose(),
            ));
        }
    };
    if TABLE_EXTENSIONS.contains(&extension(&inner_name(member)).as_str()) {
        return read_table(
            path,
            &Archive::open(path, packing)?.unpack(member)?,
            &DatasetPart { layer, ..*choice },
        );
    }
    ogr::read_layer(path, member, layer, &choice.how_to_choose())
}

/// The position of the site in each row: from the columns that the campaign names, or else from the
/// geometries if they are points, or else from columns with usual names.
pub fn site_positions(dataset: &Dataset, keys: &PointKeys<'_>) -> Result<Vec<Option<Located>>> {
    let Dataset { table, shapes, crs } = dataset;
    let shapes = shapes.as_deref().unwrap_or_default();
    let not_a_point = table
        .rows()
        .zip(shapes)
        .find(|(_, shape)| shape.as_ref().is_some_and(|shape| only_point(shape).is_none()));
    if shapes.iter().any(Option::is_some) && not_a_point.is_none() && !keys.names_columns() {
        let crs = crs.as_ref().map(|crs| crs.name.as_str()).or(keys.default_crs);
        if let Some(default) = keys.default_crs
            && dataset.crs.is_none()
        {
            table.note("crs", None, format!("it declares no CRS, and is taken to be in {default}"));
        }
        let located = |shape| Some(Located { point: only_point(shape)?, crs: crs.map(str::to_owned) });
        return Ok(shapes.iter().map(|shape| shape.as_ref().and_then(located)).collect());
    }
    match (points::from_columns(table, keys, crs.as_ref())?, not_a_point) {
        (Some(positions), _) => Ok(positions),
        (None, Some((row, Some(shape)))) => Err(row.error(
            format!("is a {}, and not the point of an outlet", geometry::type_name(shape)),
            format!("give a layer of points, or if the outlets are in its columns, {}", keys.how_to_name()),
        )),
        (None, _) => Err(points::not_found(table, keys)),
    }
}

/// The point of a geometry that is just one point.
pub fn only_point(shape: &geo::Geometry) -> Option<geo::Coord> {
    let mut members = Vec::new();
    geometry::visit(shape, &mut |member| members.push(member));
    match members[..] {
        [SimpleShape::Point(point)] => Some(point),
        _ => None,
    }
}
