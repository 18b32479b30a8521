//! Vector layers as files, in each format that the campaign asks for.

use std::borrow::Cow;

use serde_json::json;
use sitesel_base::{Result, text};
use sitesel_config::{OutputKeys, SiteSelection};
use sitesel_model::contract::{ByLayer, Context};
use sitesel_model::output_file::OutputFile;
use sitesel_model::products::ContextFeatures;
use sitesel_spatial::crs::Crs;
use sitesel_tables::write::geojson::{self, OutputCrs};
use sitesel_tables::write::table::{OutputLayer, TableBuilder};
use sitesel_tables::write::{geopackage, geoparquet};

/// A layer that is written in each format.
pub struct VectorLayer<'a> {
    pub layer: OutputLayer<'a>,
    /// The geometry of each feature as GeoJSON, if a stage has written it. Otherwise it is empty.
    pub geojson_geometries: Vec<Option<&'a str>>,
}

impl<'a> From<OutputLayer<'a>> for VectorLayer<'a> {
    fn from(layer: OutputLayer<'a>) -> Self {
        Self { layer, geojson_geometries: Vec::new() }
    }
}

pub fn geojson_file<'a>(vector: &'a VectorLayer<'a>, placement: OutputCrs<'a>) -> OutputFile<'a> {
    let VectorLayer { layer, geojson_geometries } = vector;
    OutputFile::new(format!("{}.geojson", layer.name), move |out| {
        geojson::write_with_encoded(layer, geojson_geometries, placement, out)
    })
}

/// An empty layer is written only as GeoJSON, because readers of the other formats refuse one.
pub fn in_each_format<'a>(
    layers: &'a [VectorLayer<'a>],
    crs: &'a Crs,
    switches: &OutputKeys,
) -> Result<Vec<OutputFile<'a>>> {
    let filled: Vec<&OutputLayer<'_>> =
        layers.iter().map(|vector| &vector.layer).filter(|layer| !layer.features.is_empty()).collect();
    let mut files = Vec::new();
    if switches.write_geojson {
        let placement = OutputCrs { crs, follows_rfc_7946: switches.geojson_crs.is_some() };
        files.extend(layers.iter().map(|layer| geojson_file(layer, placement)));
    }
    if switches.write_geoparquet {
        for &layer in &filled {
            let path = format!("{}.parquet", layer.name);
            files.push(OutputFile::new(path, move |out| geoparquet::write(layer, crs, out)));
        }
    }
    if switches.write_geopackage && !filled.is_empty() {
        files.push(OutputFile::of_bytes("site_selection.gpkg", geopackage::encode(&filled, crs)?));
    }
    Ok(files)
}

/// A copy of each layer of `map_context`, because HydroModPy draws only GeoJSON that is tagged with its CRS.
#[derive(Default)]
pub struct ContextCopies<'a>(Vec<(String, OutputLayer<'a>)>);

impl<'a> ContextCopies<'a> {
    /// The path of each copy, in the order of the layers.
    pub fn paths(campaign: &SiteSelection) -> Vec<String> {
        let names = text::distinct(campaign.map_context.layers.iter().map(|layer| text::slug(&layer.name)));
        names.iter().map(|name| format!("map_context/{name}.geojson")).collect()
    }

    pub fn load(
        cx: &Context<'_>,
        campaign: &'a SiteSelection,
        edges: &ByLayer<ContextFeatures>,
    ) -> Result<Self> {
        let mut copies = Vec::new();
        for (keys, path) in campaign.map_context.layers.iter().zip(Self::paths(campaign)) {
            let (shapes, labels): (Vec<_>, Vec<_>) =
                ContextFeatures::load(cx, edges[&keys.name])?.into_iter().unzip();
            let layer = OutputLayer {
                name: &keys.name,
                table: TableBuilder::of(&Vec::from_iter(&labels)).column("label", Option::clone).done(),
                features: (0..).zip(shapes).map(|(id, shape)| (format!("{id}"), Cow::Owned(shape))).collect(),
                members: json!({}),
            };
            copies.push((path, layer));
        }
        Ok(Self(copies))
    }

    pub fn files(&'a self, placement: OutputCrs<'a>) -> impl Iterator<Item = OutputFile<'a>> {
        self.0.iter().map(move |(path, layer)| {
            OutputFile::new(path, move |out| geojson::write(layer, placement, out)).unlisted()
        })
    }
}
