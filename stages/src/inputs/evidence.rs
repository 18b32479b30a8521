//! Lays one layer over the basins. It measures and does not judge, so editing a threshold does not rerun it.

mod hits;

use std::path::Path;

use serde::Serialize;

use crate::config::{GeologyLayer, InfluenceLayer, PiezometerLayer};
use crate::contract::{Context, Edge, InputFiles, LayerFile, Stage, edges};
use crate::io::read::table::Row;
use crate::model::basin::Basins;
use crate::model::candidates::CandidateSites;
use crate::model::evidence::{Feature, LayerHits};
use crate::model::pieces;
use crate::spatial::geometry;
use crate::{Error, Result};
use hits::Extent;

#[derive(Serialize)]
pub struct Evidence {
    #[serde(flatten)]
    file: LayerFile,
    #[serde(flatten)]
    columns: Columns,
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

edges! {
    #[derive(Copy)]
    pub struct Inputs {
        pub candidates: Edge<CandidateSites>,
        pub basins: Edge<Basins>,
    }
}

impl Evidence {
    pub fn of_piezometers(keys: &PiezometerLayer, files: &mut InputFiles<'_>) -> Result<Self> {
        let path = files.track(&keys.path, "criteria.observations.piezometer_layers.path")?;
        let keys = keys.clone();
        let columns = Columns {
            id_field: keys.id_field,
            label_field: keys.label_field,
            quality_field: keys.quality_field,
            record_years_field: keys.record_years_field,
            ..Columns::default()
        };
        Ok(Self { file: LayerFile { path, layer: keys.layer, crs: keys.crs }, columns })
    }

    pub fn of_influences(keys: &InfluenceLayer, files: &mut InputFiles<'_>) -> Result<Self> {
        let path = files.track(&keys.path, "criteria.influence.layers.path")?;
        let keys = keys.clone();
        let columns = Columns {
            id_field: keys.id_field,
            label_field: keys.label_field,
            severity_field: keys.severity_field,
            ..Columns::default()
        };
        Ok(Self { file: LayerFile { path, layer: keys.layer, crs: keys.crs }, columns })
    }

    pub fn of_geology(keys: &GeologyLayer, files: &mut InputFiles<'_>) -> Result<Self> {
        let path = files.track(&keys.path, "criteria.geology.layers.path")?;
        let keys = keys.clone();
        let columns = Columns {
            id_field: keys.id_field,
            label_field: keys.label_field,
            class_field: Some(keys.class_field),
            ..Columns::default()
        };
        Ok(Self { file: LayerFile { path, layer: keys.layer, crs: keys.crs }, columns })
    }

    fn path(&self) -> &Path {
        &self.file.path.path
    }
}

impl Columns {
    /// Each key, with the column that it names.
    fn by_key(&self) -> [(&'static str, &Option<String>); 6] {
        [
            ("id_field", &self.id_field),
            ("label_field", &self.label_field),
            ("severity_field", &self.severity_field),
            ("quality_field", &self.quality_field),
            ("record_years_field", &self.record_years_field),
            ("class_field", &self.class_field),
        ]
    }

    fn feature(&self, index: usize, row: Row<'_>) -> Feature {
        let text = |column: &Option<String>| row.text(column.as_slice());
        let id = text(&self.id_field).unwrap_or_else(|| index.to_string());
        Feature {
            label: text(&self.label_field).unwrap_or_else(|| id.clone()),
            id,
            kind: [&self.severity_field, &self.quality_field, &self.class_field].into_iter().find_map(text),
            record_years: row.optional_number(self.record_years_field.as_slice()),
        }
    }
}

impl Stage for Evidence {
    const NAME: &str = "evidence";
    const VERSION: u32 = 2;
    type Inputs = Inputs;
    type Output = LayerHits;

    fn run(&self, inputs: &Inputs, cx: &Context<'_>) -> Result<()> {
        let crs = cx.load(inputs.candidates, CandidateSites::CRS)?;
        let layer = self.file.read_into(cx, &crs)?;
        for (key, column) in self.columns.by_key() {
            if let Some(column) = column {
                layer.table.require(&[column], Some(key))?;
            }
        }
        let extent = if self.columns.class_field.is_some() { Extent::Area } else { Extent::AnyContact };
        let has_polygon = layer.shapes.iter().flatten().any(|shape| !geometry::polygons(shape).is_empty());
        if extent == Extent::Area && !has_polygon {
            return Err(Error::in_file(self.path(), "holds no polygon", "give a geological map as polygons"));
        }
        let features: Vec<Feature> =
            layer.table.rows().enumerate().map(|(index, row)| self.columns.feature(index, row)).collect();
        for notice in layer.table.notices() {
            cx.notice(notice);
        }

        let hits = match cx.try_load(inputs.basins, Basins::FRAME)? {
            Some(frame) => hits::on_cells(&frame, &pieces::runs(cx, inputs.basins)?, &layer.shapes, extent),
            None => {
                let polygons = cx.try_load(inputs.candidates, CandidateSites::POLYGONS)?.unwrap_or_default();
                hits::on_polygons(crs.metric, &polygons, &layer.shapes, extent)
            }
        };
        if hits.is_empty() && !features.is_empty() {
            cx.notice(format!("no feature of {} lies in any basin", self.file.path.name()));
        }
        cx.save(LayerHits::FEATURES, &features)?;
        cx.save(LayerHits::SHAPES, (&layer.shapes, Some(&crs)))?;
        cx.save(LayerHits::HITS, &hits)
    }
}
