//! A vector layer as a stage parameter.

use serde::Serialize;

use super::context::Context;
use super::input_file::InputFile;
use crate::Result;
use crate::io::read::layer::Layer;
use crate::spatial::crs::Crs;
use crate::text::count;

#[derive(Clone, Debug, Serialize)]
pub struct LayerFile {
    pub path: InputFile,
    pub layer: Option<String>,
    /// Replaces the CRS that the file declares.
    pub crs: Option<String>,
}

impl LayerFile {
    /// A file with one layer, in the CRS that it declares.
    pub fn plain(path: InputFile) -> Self {
        Self { path, layer: None, crs: None }
    }

    pub fn read(&self) -> Result<Layer> {
        Layer::read(&self.path.path, self.layer.as_deref(), self.crs.as_deref())
    }

    /// Reads the layer into the CRS of the campaign.
    pub fn read_into(&self, cx: &Context<'_>, target: &Crs) -> Result<Layer> {
        let mut layer = self.read()?;
        let name = self.path.name();
        if layer.crs.is_none() {
            cx.notice(format!(
                "{name} declares no CRS and is taken to be in {}; its `crs` key sets another",
                target.label()
            ));
        }
        let missing = layer.shapes.iter().filter(|shape| shape.is_none()).count();
        if missing > 0 {
            cx.notice(format!("{name}: left out {} without a geometry", count(missing, "feature")));
        } else if layer.shapes.is_empty() {
            cx.notice(format!("{name} has no features"));
        }
        layer.reproject(target)?;
        Ok(layer)
    }
}
