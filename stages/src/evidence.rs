//! Lays one layer over the basins. It measures and never judges, so no threshold reruns it.

mod hits;
mod overlay;

use serde::{Deserialize, Serialize};

pub(crate) use overlay::Overlay;

use crate::artifact::{Part, Rows, Shapes};
use crate::config::Criteria;
use crate::delineation::pieces;
use crate::read::layer::LayerFile;
use crate::read::table::Row;
use crate::{Context, Error, InputFiles, Result, Stage, candidates, geometry};

const FEATURES: Part<Rows<Feature>> = Part::new(Evidence::NAME, "features");
const SHAPES: Part<Shapes> = Part::new(Evidence::NAME, "shapes");
const HITS: Part<Rows<Hit>> = Part::new(Evidence::NAME, "hits");

#[derive(Serialize, Deserialize)]
pub(crate) struct Feature {
    pub id: String,
    pub label: String,
    /// The severity of an influence, the quality of a piezometer, or the class of a rock.
    pub kind: Option<String>,
    pub record_years: Option<f64>,
}

/// A feature that meets a piece.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Hit {
    pub piece: u32,
    pub feature: u32,
    /// What it covers of the piece, for geology.
    pub area_km2: f64,
}

#[derive(Default, Serialize)]
struct Columns {
    id_field: Option<String>,
    label_field: Option<String>,
    severity_field: Option<String>,
    quality_field: Option<String>,
    record_years_field: Option<String>,
    class_field: Option<String>,
}

#[derive(Serialize)]
pub struct Evidence {
    #[serde(flatten)]
    file: LayerFile,
    #[serde(flatten)]
    columns: Columns,
}

/// The name of a layer's node, and its role.
pub(crate) fn role(layer: &str) -> String {
    format!("{}:{layer}", Evidence::NAME)
}

impl Evidence {
    pub fn layer_names(criteria: &Criteria) -> impl Iterator<Item = &String> {
        let piezometers = criteria.observations.piezometer_layers.iter().map(|layer| &layer.name);
        piezometers
            .chain(criteria.influence.layers.iter().map(|layer| &layer.name))
            .chain(criteria.geology.layers.iter().map(|layer| &layer.name))
    }

    /// The stage of the layer called `name`.
    pub fn new(criteria: &Criteria, name: &str, files: &mut InputFiles<'_>) -> Result<Self> {
        macro_rules! search {
            ($layers:expr, $key:literal, $($own:ident),*) => {
                if let Some(layer) = $layers.iter().find(|layer| layer.name == name).cloned() {
                    let file = LayerFile { path: files.track(&layer.path, $key)?, layer: layer.layer, crs: layer.crs };
                    let columns = Columns {
                        id_field: layer.id_field,
                        label_field: layer.label_field,
                        $($own: layer.$own.into(),)* ..Columns::default()
                    };
                    return Ok(Self { file, columns });
                }
            };
        }
        search!(
            criteria.observations.piezometer_layers,
            "criteria.observations.piezometer_layers.path",
            quality_field,
            record_years_field
        );
        search!(criteria.influence.layers, "criteria.influence.layers.path", severity_field);
        search!(criteria.geology.layers, "criteria.geology.layers.path", class_field);
        Err(Error::internal(format!("no layer {name}")))
    }

    pub fn is_geology(&self) -> bool {
        self.columns.class_field.is_some()
    }

    fn feature(&self, index: usize, row: Row<'_>) -> Feature {
        let Columns { id_field, label_field, severity_field, quality_field, record_years_field, class_field } =
            &self.columns;
        let id = row.text(id_field.as_slice()).unwrap_or_else(|| index.to_string());
        Feature {
            label: row.text(label_field.as_slice()).unwrap_or_else(|| id.clone()),
            id,
            kind: [severity_field, quality_field, class_field]
                .into_iter()
                .find_map(|column| row.text(column.as_slice())),
            record_years: row.optional_number(record_years_field.as_slice()),
        }
    }
}

impl Stage for Evidence {
    const NAME: &str = "evidence";
    const VERSION: u32 = 2;

    fn run(&self, cx: &Context<'_>) -> Result<()> {
        let crs = cx.load(candidates::CRS)?;
        let layer = self.file.read_into(cx, &crs)?;
        let named = serde_json::to_value(&self.columns).map_err(Error::internal)?;
        for (setting, column) in named
            .as_object()
            .into_iter()
            .flatten()
            .filter_map(|(setting, column)| Some((setting, column.as_str()?)))
        {
            layer.table.require(&[column], Some(setting))?;
        }
        if self.is_geology()
            && layer.shapes.iter().flatten().all(|shape| geometry::polygons(shape).is_empty())
        {
            return Err(Error::in_file(
                &self.file.path.path,
                "holds no polygon",
                "give a geological map as polygons",
            ));
        }
        let features: Vec<Feature> =
            layer.table.rows().enumerate().map(|(index, row)| self.feature(index, row)).collect();
        layer.table.notices().into_iter().for_each(|notice| cx.notice(notice));
        let hits = match cx.try_load(pieces::FRAME)? {
            Some(frame) => hits::on_cells(&frame, &pieces::runs(cx)?, &layer.shapes, self.is_geology()),
            None => hits::on_polygons(
                crs.metric,
                &cx.try_load(candidates::POLYGONS)?.unwrap_or_default(),
                &layer.shapes,
                self.is_geology(),
            ),
        };
        if hits.is_empty() && !features.is_empty() {
            cx.notice(format!("no feature of {} lies in any basin", self.file.path.name()));
        }
        cx.save(FEATURES, &features)?;
        cx.save(SHAPES, (&layer.shapes, Some(&crs)))?;
        cx.save(HITS, &hits)
    }
}
