//! One layer of `map_context`, in the campaign's CRS.

use geo::Geometry;
use serde::Serialize;

use crate::artifact::{Json, Part, Shapes};
use crate::config::ContextLayer;
use crate::read::layer::LayerFile;
use crate::{Context, InputFiles, Result, Stage, candidates};

const SHAPES: Part<Shapes> = Part::new(MapLayer::NAME, "shapes");
const LABELS: Part<Json<Vec<Option<String>>>> = Part::new(MapLayer::NAME, "labels");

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

    fn run(&self, cx: &Context<'_>) -> Result<()> {
        let crs = cx.load(candidates::CRS)?;
        let layer = self.file.read_into(cx, &crs)?;
        if let Some(column) = &self.label_field {
            layer.table.require(&[column], Some("label_field"))?;
        }
        cx.save(LABELS, &layer.table.rows().map(|row| row.text(self.label_field.as_slice())).collect())?;
        cx.save(SHAPES, (&layer.shapes, Some(&crs)))
    }
}

/// The features of a layer, with their labels.
pub(crate) fn load(cx: &Context<'_>, name: &str) -> Result<Vec<(Geometry, Option<String>)>> {
    let role = format!("{}:{name}", MapLayer::NAME);
    Ok(cx
        .load_as(&role, SHAPES)?
        .into_iter()
        .zip(cx.load_as(&role, LABELS)?)
        .filter_map(|(shape, label)| Some((shape?, label)))
        .collect())
}
