//! `dataset/`: the selected sites in Caravan's layout, which neuralhydrology's `caravan` and `generic` loaders read.

mod attributes;
mod contents;
mod readme;
mod series;

use std::io::{self, Write};

use geo::Geometry;
use rayon::prelude::*;
use sitesel_base::Result;
use sitesel_base::text::count;
use sitesel_model::contract::Context;
use sitesel_model::output_file::OutputFile;
use sitesel_spatial::crs::{Crs, Reprojection};
use sitesel_tables::write::{csv, shapefile};

use crate::catalog::Catalog;
use attributes::AttributeTables;
pub use contents::{Dataset, Gauge};
pub use series::write_long_table;

/// Setting up a reprojection is slow, so the outlines are shared among this many.
const REPROJECTIONS: usize = 8;

pub fn files<'a>(
    cx: &Context<'_>,
    dataset: &'a Dataset<'a>,
    catalog: &Catalog<'_>,
    outlines: &[Option<Geometry>],
    credits: &[String],
) -> Result<Vec<OutputFile<'a>>> {
    let prefix = &dataset.prefix;
    let (shapes, tables) =
        rayon::join(|| shapes(dataset, outlines), || AttributeTables::new(dataset, catalog));
    let with_gaps: Vec<&str> =
        tables.gauges_with_gaps.iter().map(|&gauge| dataset.gauges[gauge].id.as_str()).collect();
    if let Some(first) = with_gaps.first() {
        cx.notice(format!(
            "the data set has days without forcing at {}, such as {first}; most models need none",
            count(with_gaps.len(), "site")
        ));
    }
    let text_file = |path: String, text: String| OutputFile::of_bytes(&path, text.into_bytes());
    let ids_where = |test: &dyn Fn(Option<u32>) -> bool| -> String {
        dataset
            .gauges
            .iter()
            .filter(|gauge| test(gauge.site.fold()))
            .map(|gauge| format!("{}\n", gauge.id))
            .collect()
    };
    let mut files = vec![
        text_file("basins.txt".to_owned(), ids_where(&|_| true)),
        text_file(format!("licenses/{prefix}/license_{prefix}.md"), readme::licence(credits)),
    ];
    for fold in 1..=dataset.gauges.iter().filter_map(|gauge| gauge.site.fold()).max().unwrap_or(0) {
        files.push(text_file(format!("folds/train_{fold}.txt"), ids_where(&|own| own != Some(fold))));
        files.push(text_file(format!("folds/test_{fold}.txt"), ids_where(&|own| own == Some(fold))));
    }
    for (extension, bytes) in shapes? {
        files.push(OutputFile::of_bytes(
            &format!("shapefiles/{prefix}/{prefix}_basin_shapes.{extension}"),
            bytes,
        ));
    }
    let readme =
        text_file("dataset/README.md".to_owned(), readme::text(dataset, &tables, &with_gaps, credits));
    let named_tables = [
        ("attributes/attributes.csv".to_owned(), tables.joined()),
        (format!("attributes/{prefix}/attributes_caravan_{prefix}.csv"), tables.climate),
        (format!("attributes/{prefix}/attributes_other_{prefix}.csv"), tables.other),
        (format!("attributes/{prefix}/attributes_sitesel_{prefix}.csv"), tables.catalog),
    ];
    files.extend(named_tables.map(|(path, table)| OutputFile::new(path, move |out| csv::write(&table, out))));
    for gauge in &dataset.gauges {
        let id = &gauge.id;
        let as_netcdf = move |out: &mut (dyn Write + Send)| {
            out.write_all(&series::as_netcdf(dataset, gauge).map_err(io::Error::other)?)
        };
        files.push(OutputFile::new(format!("timeseries/netcdf/{prefix}/{id}.nc"), as_netcdf));
        files.push(OutputFile::new(format!("time_series/{id}.nc"), as_netcdf));
        files.push(OutputFile::new(format!("timeseries/csv/{prefix}/{id}.csv"), move |out| {
            series::write_csv(dataset, gauge, out)
        }));
    }
    let in_folder =
        |file: OutputFile<'a>| OutputFile { path: format!("dataset/{}", file.path), ..file }.unlisted();
    Ok(files.into_iter().map(in_folder).chain([readme.listed_as("dataset_readme")]).collect())
}

/// The basins in WGS 84, unless the campaign's CRS is a local one.
fn shapes(dataset: &Dataset<'_>, outlines: &[Option<Geometry>]) -> Result<Vec<(&'static str, Vec<u8>)>> {
    let source = &dataset.table.crs;
    let is_on_earth = dataset.gauges.iter().all(|gauge| gauge.site.outlet_in_degrees().is_some());
    let crs = if is_on_earth { Crs::wgs84()? } else { source.clone() };
    let reproject = |gauges: &'_ [Gauge<'_>]| -> Result<Vec<Option<Geometry>>> {
        let reprojection = Reprojection::new(source, &crs)?;
        Ok(gauges
            .iter()
            .map(|gauge| reprojection.geometry(outlines[gauge.site.index.get()].clone()?))
            .collect())
    };
    let chunks = dataset.gauges.par_chunks(dataset.gauges.len().div_ceil(REPROJECTIONS).max(1));
    let shapes = chunks.map(reproject).collect::<Result<Vec<_>>>()?.into_iter().flatten();
    let features =
        dataset.gauges.iter().zip(shapes).filter_map(|(gauge, shape)| Some((gauge.id.as_str(), shape?)));
    shapefile::encode("gauge_id", &Vec::from_iter(features), &crs)
}
