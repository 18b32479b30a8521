//! One layer of `map_context`, in the campaign's CRS.

use serde::Serialize;
use sitesel_base::Result;
use sitesel_config::ContextLayer;
use sitesel_files::input_file::InputFiles;
use sitesel_model::candidates::CandidateSites;
use sitesel_model::contract::{Context, Edge, Stage};
use sitesel_model::products::ContextFeatures;
use sitesel_tables::layer_file::{CoordinateColumns, LayerFile};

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
            columns: Some(CoordinateColumns { col_x: keys.col_x.clone(), col_y: keys.col_y.clone() }),
            key_prefix: "map_context.layers.",
        };
        Ok(Self { file, label_field: keys.label_field.clone() })
    }
}

impl Stage for MapLayer {
    const NAME: &str = "map_layer";
    const VERSION: u32 = 4;

    type Inputs = Edge<CandidateSites>;
    type Output = ContextFeatures;

    fn run(&self, &candidates: &Self::Inputs, cx: &Context<'_>) -> Result<()> {
        let area = CandidateSites::study_area(cx, candidates)?;
        let mut layer = self.file.read()?;
        layer.move_into(&area)?;
        let setting = "map_context.layers.label_field";
        let column = self.label_field.as_ref().map(|name| layer.table.require(name, setting)).transpose()?;
        let labels = layer.table.rows().map(|row| row.code_in(column?)).collect();
        cx.notice_all(layer.table.finish()?);
        cx.save(ContextFeatures::LABELS, &labels)?;
        cx.save(ContextFeatures::SHAPES, (&layer.shapes, Some(&area.crs)))
    }
}
