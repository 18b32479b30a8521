//! How sitesel reads a file, with no campaign: what `sitesel inspect` prints, and what a run records of its inputs.

mod of_run;
mod series;
mod table;

pub use of_run::of_inputs;
pub use series::{AsSeries, as_series, of_series};
use sitesel_base::Result;
use sitesel_files::formats::{DOCUMENTS, SIDECARS};
use sitesel_files::summary::FileSummary;
use sitesel_files::user_file::UserFile;
use sitesel_grids::gridded::sources::{holds_grids, refuse_part_of_a_store};
use sitesel_grids::gridded::summary;
use sitesel_sources::stations::files::find_locations;
use sitesel_sources::stations::source::is_station_folder;
use sitesel_tables::dataset::{self, DatasetPart};

/// Any input but flow series, which [`of_series`] describes. `layer` is the layer or the sheet to read, and `crs` that of a grid that declares none.
pub fn summarize(file: &UserFile, layer: Option<&str>, crs: Option<&str>) -> Result<FileSummary> {
    refuse_what_is_no_dataset(file)?;
    if is_station_folder(file)
        && let Ok(locations) = find_locations(file)
    {
        return summarize(&locations, layer, crs);
    }
    if file.is_pattern() || holds_grids(file) {
        return summary::summarize(file, crs).map(FileSummary::Grid);
    }
    let read = |layer: Option<&str>| {
        dataset::read(file, &DatasetPart { layer, layer_key: Some("--layer"), columns: &[] })
    };
    let names = dataset::layer_names(file);
    if layer.is_none() && names.len() > 1 {
        let each = names.iter().map(|name| Ok(table::of(&read(Some(name))?, Some(name))));
        return Ok(FileSummary::Layers { layers: each.collect::<Result<_>>()? });
    }
    Ok(FileSummary::Table(table::of(&read(layer)?, layer)))
}

fn refuse_what_is_no_dataset(file: &UserFile) -> Result<()> {
    let kind = file.extension();
    refuse_part_of_a_store(file)?;
    if file.is_folder() {
        Ok(())
    } else if kind == "toml" {
        Err(file
            .error("is a file of settings, and holds no data", "`sitesel check` reads a campaign or a sweep"))
    } else if DOCUMENTS.contains(&kind.as_str()) {
        Err(file.error("is a document, and holds no data", "give a grid, a table or a vector file"))
    } else if SIDECARS.contains(&kind.as_str()) || file.name().ends_with(".aux.xml") {
        Err(file.error(
            "is a sidecar, which only describes another file",
            "give the dataset that has the same name",
        ))
    } else {
        Ok(())
    }
}
