//! One GeoPackage for all layers.

use std::ffi::CString;

use gdal::DriverManager;
use gdal::errors::{GdalError, Result as GdalResult};
use gdal::vector::{Feature, LayerAccess, LayerOptions, OGRFieldType, OGRwkbGeometryType, ToGdal};
use geo::Geometry;
use sitesel_base::Result;
use sitesel_spatial::crs::Crs;
use sitesel_spatial::geometry::multi_polygon;

use super::table::{self, Cell, Column, OutputLayer};

pub fn encode(layers: &[&OutputLayer<'_>], crs: &Crs) -> Result<Vec<u8>> {
    let srs = crs.to_srs()?;
    super::through_gdal("gpkg", |name| {
        let mut dataset = DriverManager::get_driver_by_name("GPKG")?.create_vector_only(name)?;
        let mut transaction = dataset.start_transaction()?;
        for layer in layers {
            let ty = geometry_type(layer);
            let options = LayerOptions { name: layer.name, srs: Some(&srs), ty, options: None };
            let target = transaction.create_layer(options)?;
            for (name, column) in table::columns(&layer.table) {
                add_field(&target, name, &column)?;
            }
            add_features(&target, layer, ty == OGRwkbGeometryType::wkbMultiPolygon)?;
        }
        transaction.commit()?;
        dataset.close()
    })
}

fn geometry_type(layer: &OutputLayer<'_>) -> OGRwkbGeometryType::Type {
    let shapes = || layer.features.iter().map(|(_, shape)| shape.as_ref());
    if shapes().all(|shape| matches!(shape, Geometry::Polygon(_) | Geometry::MultiPolygon(_))) {
        OGRwkbGeometryType::wkbMultiPolygon
    } else if shapes().all(|shape| matches!(shape, Geometry::Point(_))) {
        OGRwkbGeometryType::wkbPoint
    } else {
        OGRwkbGeometryType::wkbUnknown
    }
}

fn add_features(target: &gdal::vector::Layer<'_>, layer: &OutputLayer<'_>, as_multi: bool) -> GdalResult<()> {
    let columns = table::columns(&layer.table);
    for (row, (_, shape)) in layer.features.iter().enumerate() {
        let mut feature = Feature::new(target.defn())?;
        feature.set_geometry(if as_multi { multi_polygon(shape).to_gdal()? } else { shape.to_gdal()? })?;
        for (field, (_, column)) in columns.iter().enumerate() {
            match column.cell(row) {
                None => feature.set_field_null(field),
                Some(Cell::Text(text)) => feature.set_field_string(field, &text.replace('\0', " ")),
                Some(Cell::Real(value)) => feature.set_field_double(field, value),
                Some(Cell::Integer(value)) => feature.set_field_integer64(field, value),
                Some(Cell::Flag(flag)) => feature.set_field_integer(field, flag.into()),
            }?;
        }
        feature.create(target)?;
    }
    Ok(())
}

/// Calls GDAL's C interface, because the `gdal` crate cannot mark a field as boolean.
#[allow(unsafe_code)]
fn add_field(layer: &gdal::vector::Layer<'_>, name: &str, column: &Column<'_>) -> GdalResult<()> {
    let name = CString::new(name)?;
    // SAFETY: the layer handle lives as long as `layer`. The definition is made, copied by
    // `OGR_L_CreateField` and destroyed within this block, and `name` outlives it.
    let status = unsafe {
        let field = gdal_sys::OGR_Fld_Create(name.as_ptr(), field_type(column));
        if matches!(column, Column::Flag(_)) {
            gdal_sys::OGR_Fld_SetSubType(field, gdal_sys::OGRFieldSubType::OFSTBoolean);
        }
        let status = gdal_sys::OGR_L_CreateField(layer.c_layer(), field, 1);
        gdal_sys::OGR_Fld_Destroy(field);
        status
    };
    if status == gdal_sys::OGRErr::OGRERR_NONE {
        Ok(())
    } else {
        Err(GdalError::OgrError { err: status, method_name: "OGR_L_CreateField" })
    }
}

fn field_type(column: &Column<'_>) -> OGRFieldType::Type {
    match column {
        Column::Text(_) | Column::Json(_) => OGRFieldType::OFTString,
        Column::Real(_) => OGRFieldType::OFTReal,
        Column::Integer(_) => OGRFieldType::OFTInteger64,
        Column::Flag(_) => OGRFieldType::OFTInteger,
    }
}
