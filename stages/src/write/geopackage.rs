//! One GeoPackage for all layers.

use gdal::DriverManager;
use gdal::vector::{Feature, LayerAccess, LayerOptions, OGRFieldType, OGRwkbGeometryType, ToGdal};
use geo::Geometry;

use super::table::{Cell, Column, Layer};
use crate::Result;
use crate::crs::Crs;

pub fn encode(layers: &[&Layer<'_>], crs: &Crs) -> Result<Vec<u8>> {
    let srs = crs.to_srs()?;
    super::through_gdal("gpkg", |name| {
        let mut dataset = DriverManager::get_driver_by_name("GPKG")?.create_vector_only(name)?;
        let mut transaction = dataset.start_transaction()?;
        for layer in layers {
            let all = |test: fn(&Geometry) -> bool| layer.features.iter().all(|(_, shape)| test(shape));
            let areas = all(|shape| matches!(shape, Geometry::Polygon(_) | Geometry::MultiPolygon(_)));
            let ty = match (areas, all(|shape| matches!(shape, Geometry::Point(_)))) {
                (true, _) => OGRwkbGeometryType::wkbMultiPolygon,
                (_, true) => OGRwkbGeometryType::wkbPoint,
                _ => OGRwkbGeometryType::wkbUnknown,
            };
            let target = transaction.create_layer(LayerOptions {
                name: layer.name,
                srs: Some(&srs),
                ty,
                options: None,
            })?;
            for (name, column) in &layer.table.columns {
                crate::gdal_env::add_field(
                    &target,
                    name,
                    field_type(column),
                    matches!(column, Column::Flag(_)),
                )?;
            }
            for (row, (_, shape)) in layer.features.iter().enumerate() {
                let mut feature = Feature::new(target.defn())?;
                feature.set_geometry(if areas {
                    crate::geometry::multi_polygon(shape).to_gdal()?
                } else {
                    shape.to_gdal()?
                })?;
                for (field, (_, column)) in layer.table.columns.iter().enumerate() {
                    match column.cell(row) {
                        None => feature.set_field_null(field),
                        Some(Cell::Text(text)) => feature.set_field_string(field, &text.replace('\0', " ")),
                        Some(Cell::Real(value)) => feature.set_field_double(field, value),
                        Some(Cell::Integer(value)) => feature.set_field_integer64(field, value),
                        Some(Cell::Flag(flag)) => feature.set_field_integer(field, flag.into()),
                    }?;
                }
                feature.create(&target)?;
            }
        }
        transaction.commit()?;
        dataset.close()
    })
}

fn field_type(column: &Column<'_>) -> OGRFieldType::Type {
    match column {
        Column::Text(_) | Column::Json(_) => OGRFieldType::OFTString,
        Column::Real(_) => OGRFieldType::OFTReal,
        Column::Integer(_) => OGRFieldType::OFTInteger64,
        Column::Flag(_) => OGRFieldType::OFTInteger,
    }
}
