//! The file that the basins go into.

use std::path::{Path, PathBuf};

use sitesel_config::{AuditScope, OutputKeys};

use crate::error::{Error, Result};

/// A format of the result: the key that switches it on, and the file of the campaign that holds the basins.
pub struct BasinFormat {
    pub switch: &'static str,
    pub file: &'static str,
}

impl BasinFormat {
    pub fn of(path: &Path) -> Result<Self> {
        match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
            "geojson" | "json" => Ok(Self { switch: "write_geojson", file: "selected_basins.geojson" }),
            "gpkg" => Ok(Self { switch: "write_geopackage", file: "site_selection.gpkg" }),
            "parquet" => Ok(Self { switch: "write_geoparquet", file: "selected_basins.parquet" }),
            _ => Err(Error::input(
                format!("--output {}: its extension names no format that sitesel writes", path.display()),
                "end the name with .geojson, .gpkg or .parquet",
            )),
        }
    }

    /// The basins are read back from the campaign's files, so `--set` may not switch them off.
    pub fn check_written(&self, output: &OutputKeys) -> Result<()> {
        let writes_format = match self.switch {
            "write_geopackage" => output.write_geopackage,
            "write_geoparquet" => output.write_geoparquet,
            _ => true,
        };
        if writes_format && output.write_geojson && output.audit != AuditScope::None {
            return Ok(());
        }
        Err(Error::input(
            "--set switches off an output from which delineate reads the basin",
            "leave out the keys of `output`: only the file that --output names is kept",
        ))
    }
}

/// `basin.geojson` for the stem `basin`, or the first free name like `basin-2.geojson`.
pub fn free_name(stem: &str) -> PathBuf {
    let numbered = (2..).map(|number| format!("{stem}-{number}.geojson"));
    let mut names = std::iter::once(format!("{stem}.geojson")).chain(numbered).map(PathBuf::from);
    names.find(|name| name.symlink_metadata().is_err()).expect("the numbers never end")
}
