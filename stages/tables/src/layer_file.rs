//! A vector layer as a stage parameter.

use serde::Serialize;
use sitesel_base::Result;
use sitesel_files::input_file::InputFile;

use crate::dataset::DatasetPart;
use crate::layer::{Layer, LayerKeys};
use crate::points::PointKeys;

#[derive(Clone, Debug, Serialize)]
pub struct LayerFile {
    pub path: InputFile,
    pub layer: Option<String>,
    /// Replaces the CRS that the file declares.
    pub crs: Option<String>,
    /// `None` if the layer has no keys for them.
    pub columns: Option<CoordinateColumns>,
    /// The start of the names of these keys, for advice: such as `territory.`.
    #[serde(skip)]
    pub key_prefix: &'static str,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct CoordinateColumns {
    pub col_x: Option<String>,
    pub col_y: Option<String>,
}

impl LayerFile {
    /// A layer whose campaign has no keys for columns of coordinates.
    pub fn new(
        path: InputFile,
        layer: Option<String>,
        crs: Option<String>,
        key_prefix: &'static str,
    ) -> Self {
        Self { path, layer, crs, columns: None, key_prefix }
    }

    pub fn read(&self) -> Result<Layer> {
        self.with_keys(|keys| Layer::read(&self.path, keys))
    }

    pub fn with_keys<T>(&self, read: impl FnOnce(&LayerKeys<'_>) -> T) -> T {
        let CoordinateColumns { col_x, col_y } = self.columns.clone().unwrap_or_default();
        let columns: Vec<&str> = col_x.iter().chain(&col_y).map(String::as_str).collect();
        let layer_key = format!("{}layer", self.key_prefix);
        let crs_key = format!("{}crs", self.key_prefix);
        read(&LayerKeys {
            choice: DatasetPart {
                layer: self.layer.as_deref(),
                layer_key: Some(&layer_key),
                columns: &columns,
            },
            points: PointKeys {
                x: col_x.as_deref(),
                y: col_y.as_deref(),
                crs: self.crs.as_deref(),
                table: if self.columns.is_some() { self.key_prefix.strip_suffix('.') } else { None },
                ..PointKeys::default()
            },
            crs_key: Some(&crs_key),
        })
    }
}
