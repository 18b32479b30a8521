//! A shapefile of polygons with one field of text.

use gdal::vector::{Feature, LayerAccess, LayerOptions, OGRFieldType, OGRwkbGeometryType, ToGdal};
use gdal::{DriverManager, vsi};
use geo::Geometry;
use sitesel_base::{Error, Result};
use sitesel_spatial::crs::Crs;
use sitesel_spatial::geometry::multi_polygon;
use sitesel_spatial::plumbing::gdal_env;

const PARTS: [&str; 5] = ["shp", "shx", "dbf", "prj", "cpg"];

/// The bytes of each of its files, with that file's extension.
pub fn encode(field: &str, features: &[(&str, Geometry)], crs: &Crs) -> Result<Vec<(&'static str, Vec<u8>)>> {
    let srs = crs.to_srs()?;
    let name = gdal_env::memory_name("shp");
    let write = || {
        let mut dataset = DriverManager::get_driver_by_name("ESRI Shapefile")?.create_vector_only(&name)?;
        // With today's date in it, the file would change from day to day.
        let options = Some(&["ENCODING=UTF-8", "DBF_DATE_LAST_UPDATE=2000-01-01"][..]);
        let ty = OGRwkbGeometryType::wkbMultiPolygon;
        let layer = dataset.create_layer(LayerOptions { name: "shapes", srs: Some(&srs), ty, options })?;
        layer.create_defn_fields(&[(field, OGRFieldType::OFTString)])?;
        for (text, shape) in features {
            let mut feature = Feature::new(layer.defn())?;
            feature.set_geometry(multi_polygon(shape).to_gdal()?)?;
            feature.set_field_string(0, text)?;
            feature.create(&layer)?;
        }
        dataset.close()?;
        let stem = name.trim_end_matches("shp");
        PARTS
            .into_iter()
            .map(|part| Ok((part, vsi::get_vsi_mem_file_bytes_owned(format!("{stem}{part}"))?)))
            .collect::<gdal::errors::Result<_>>()
    };
    write().map_err(Error::internal)
}
