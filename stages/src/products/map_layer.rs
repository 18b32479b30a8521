//! One layer of `map_context`, in the campaign's CRS.

use serde::Serialize;

use crate::Result;
use crate::config::ContextLayer;
use crate::contract::{Context, Edge, InputFiles, LayerFile, Stage};
use crate::model::candidates::CandidateSites;
use crate::model::products::ContextFeatures;

#[derive(Serialize)]
pub struct MapLayer {
    #[serde(flatten)]
    file: LayerFile,
    label_field: Option<String>,
}

impl MapLayer {
    pub fn new(keys: &ContextLayer, files: &mut InputFiles<'_>) -> Result<Self> {
        let file = LayerFile {
            path: files.track(&keys.path, "map_context.layers.path")?,
            layer: keys.layer.clone(),
            crs: keys.crs.clone(),
        };
        Ok(Self { file, label_field: keys.label_field.clone() })
    }
}

impl Stage for MapLayer {
    const NAME: &str = "map_layer";
    const VERSION: u32 = 2;

    type Inputs = Edge<CandidateSites>;
    type Output = ContextFeatures;

    fn run(&self, &candidates: &Self::Inputs, cx: &Context<'_>) -> Result<()> {
        let crs = cx.load(candidates, CandidateSites::CRS)?;
        let layer = self.file.read_into(cx, &crs)?;
        if let Some(column) = &self.label_field {
            layer.table.require(&[column], Some("label_field"))?;
        }
        let labels = layer.table.rows().map(|row| row.text(self.label_field.as_slice())).collect();
        cx.save(ContextFeatures::LABELS, &labels)?;
        cx.save(ContextFeatures::SHAPES, (&layer.shapes, Some(&crs)))
    }
}
