//! Lays one layer over the basins. It measures and does not judge, so editing a threshold does not rerun it.

mod hits;
pub(super) mod overlaps;

use serde::Serialize;
use sitesel_base::Result;
use sitesel_base::text::count;
use sitesel_config::{GeologyLayer, InfluenceLayer, PiezometerLayer};
use sitesel_files::input_file::InputFiles;
use sitesel_grids::classes;
use sitesel_grids::gridded::sources::holds_grids;
use sitesel_model::basin::{BasinEdges, Basins};
use sitesel_model::candidates::CandidateSites;
use sitesel_model::contract::{Context, Stage};
use sitesel_model::evidence::{Feature, LayerHits};
use sitesel_model::subbasins;
use sitesel_spatial::study_area::StudyArea;
use sitesel_tables::columns;
use sitesel_tables::layer::Layer;
use sitesel_tables::layer_file::{CoordinateColumns, LayerFile};
use sitesel_tables::table::Row;

use hits::HitTest;

#[derive(Serialize)]
pub struct Evidence {
    #[serde(flatten)]
    file: LayerFile,
    #[serde(flatten)]
    fields: Fields,
}

/// The keys that name a column of the layer.
#[derive(Default, Serialize)]
struct Fields {
    id_field: Option<String>,
    label_field: Option<String>,
    severity_field: Option<String>,
    quality_field: Option<String>,
    record_years_field: Option<String>,
    class_field: Option<String>,
}

impl Evidence {
    pub fn of_piezometers(keys: &PiezometerLayer, files: &mut InputFiles<'_>) -> Result<Self> {
        let path = files.track(&keys.path, "criteria.observations.piezometer_layers.path")?;
        let PiezometerLayer {
            layer,
            crs,
            col_x,
            col_y,
            id_field,
            label_field,
            quality_field,
            record_years_field,
            ..
        } = keys.clone();
        Ok(Self {
            file: LayerFile {
                path,
                layer,
                crs,
                columns: Some(CoordinateColumns { col_x, col_y }),
                key_prefix: "criteria.observations.piezometer_layers.",
            },
            fields: Fields { id_field, label_field, quality_field, record_years_field, ..Fields::default() },
        })
    }

    pub fn of_influences(keys: &InfluenceLayer, files: &mut InputFiles<'_>) -> Result<Self> {
        let path = files.track(&keys.path, "criteria.influence.layers.path")?;
        let InfluenceLayer { layer, crs, col_x, col_y, id_field, label_field, severity_field, .. } =
            keys.clone();
        Ok(Self {
            file: LayerFile {
                path,
                layer,
                crs,
                columns: Some(CoordinateColumns { col_x, col_y }),
                key_prefix: "criteria.influence.layers.",
            },
            fields: Fields { id_field, label_field, severity_field, ..Fields::default() },
        })
    }

    pub fn of_geology(keys: &GeologyLayer, files: &mut InputFiles<'_>) -> Result<Self> {
        let path = files.track(&keys.path, "criteria.geology.layers.path")?;
        let GeologyLayer { layer, crs, id_field, label_field, class_field, .. } = keys.clone();
        Ok(Self {
            file: LayerFile::new(path, layer, crs, "criteria.geology.layers."),
            fields: Fields { id_field, label_field, class_field: Some(class_field), ..Fields::default() },
        })
    }

    /// Reads the features that are near the study area, into its CRS.
    fn read(&self, area: &StudyArea) -> Result<Layer> {
        let file = &self.file.path;
        let mut layer = match &self.fields.class_field {
            Some(class_field) if holds_grids(file) => {
                self.file.with_keys(|keys| Layer::of(classes::read(file, keys, class_field, area)?, keys))?
            }
            _ => self.file.read()?,
        };
        if self.fields.class_field.is_some() {
            layer.keep_polygons()?;
        }
        for (key, column) in self.fields.by_key() {
            if let Some(column) = column {
                layer.table.require(column, &format!("{}{key}", self.file.key_prefix))?;
            }
        }
        layer.move_into(area)?;
        Ok(layer)
    }

    fn feature(&self, index: usize, row: Row<'_>) -> Feature {
        let Fields { id_field, label_field, severity_field, quality_field, class_field, .. } = &self.fields;
        let code = |column: &Option<String>| row.code(column.as_slice());
        let id = code(id_field);
        let usual_label = || row.text(&columns::LABELS).filter(|_| label_field.is_none());
        let place = || format!("{} of {}", row.place(), self.file.path.name());
        Feature {
            label: code(label_field).or(id.clone()).or_else(usual_label).unwrap_or_else(place),
            id: id.unwrap_or_else(|| index.to_string()),
            kind: [severity_field, quality_field, class_field].into_iter().find_map(code),
            record_years: row.optional_measure(self.fields.record_years_field.as_slice()),
        }
    }
}

impl Fields {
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
}

/// Makes each subbasin of ground of a geological map belong to one polygon, which has a class.
fn count_ground_once(layer: &mut Layer, features: &[Feature], area: &StudyArea) {
    let unclassed = layer.shapes.iter_mut().zip(features).filter(|(_, feature)| feature.kind.is_none());
    let unclassed = unclassed.filter_map(|(shape, _)| shape.take()).count();
    if unclassed > 0 {
        layer.table.note(
            "no class",
            None,
            format!("left out {} without a class", count(unclassed, "polygon")),
        );
    }
    overlaps::remove_with_note(layer, area);
}

impl Stage for Evidence {
    const NAME: &str = "evidence";
    const VERSION: u32 = 7;
    type Inputs = BasinEdges;
    type Output = LayerHits;

    fn run(&self, inputs: &BasinEdges, cx: &Context<'_>) -> Result<()> {
        let area = CandidateSites::study_area(cx, inputs.candidates)?;
        let mut layer = self.read(&area)?;
        let features: Vec<Feature> =
            layer.table.rows().enumerate().map(|(index, row)| self.feature(index, row)).collect();
        let extent = if self.fields.class_field.is_some() { HitTest::Area } else { HitTest::AnyContact };
        if extent == HitTest::Area {
            count_ground_once(&mut layer, &features, &area);
        }
        let unrated = features.iter().filter(|feature| feature.kind.is_none()).count();
        if let Some(column) = self.fields.severity_field.as_ref()
            && unrated > 0
        {
            let text = format!(
                "column {column} is blank for {}, and a blank is never among `major_values`",
                count(unrated, "feature")
            );
            layer.table.note("no severity", None, text);
        }
        cx.notice_all(layer.table.finish()?);

        let hits = match cx.try_load(inputs.basins, Basins::FRAME)? {
            Some(frame) => {
                hits::on_cells(&frame, &subbasins::runs(cx, inputs.basins)?, &layer.shapes, extent)
            }
            None => {
                let polygons = cx.try_load(inputs.candidates, CandidateSites::POLYGONS)?.unwrap_or_default();
                hits::on_polygons(&area.crs.metric, &polygons, &layer.shapes, extent)
            }
        };
        if hits.is_empty() && !features.is_empty() {
            cx.notice(format!("no feature of {} lies in any basin", self.file.path.name()));
        }
        cx.save(LayerHits::FEATURES, &features)?;
        cx.save(LayerHits::SHAPES, (&layer.shapes, Some(&area.crs)))?;
        cx.save(LayerHits::HITS, &hits)
    }
}
