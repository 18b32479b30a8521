//! The artifacts of the side stages in `products`.

use std::collections::BTreeMap;

use arrow::datatypes::UInt8Type;
use geo::Geometry;
use serde::{Deserialize, Serialize};
use sitesel_base::Result;
use sitesel_base::download::Download;

use crate::candidates::CandidateSites;
use crate::contract::part::{Blob, Cells, Json, Part, Rows, Shapes, Texts};
use crate::contract::{Context, Edge};
use crate::index::SiteIndex;

/// The polygon of each basin on the DEM: the artifact of `outlines`.
pub struct BasinOutlines;

impl BasinOutlines {
    pub const SHAPES: Part<Self, Shapes> = Part::new("outlines");

    /// The polygon of each of the `sites` sites: outlined on the DEM, supplied, or else `None`.
    pub fn load_or_supplied(
        cx: &Context<'_>,
        outlines: Option<Edge<Self>>,
        candidates: Edge<CandidateSites>,
        sites: usize,
    ) -> Result<Vec<Option<Geometry>>> {
        match outlines {
            Some(outlines) => cx.load(outlines, Self::SHAPES),
            None => {
                Ok(cx.try_load(candidates, CandidateSites::POLYGONS)?.unwrap_or_else(|| vec![None; sites]))
            }
        }
    }
}

/// The artifact of `geojson_outlines`.
pub struct OutlineTexts;

impl OutlineTexts {
    /// The GeoJSON geometry of each site's basin, in WGS 84.
    pub const TEXTS: Part<Self, Texts> = Part::new("texts");
}

/// The artifact of `hillshade`.
pub struct ShadedRelief;

impl ShadedRelief {
    pub const PNG: Part<Self, Blob> = Part::new("png");
    /// West, south, east, north.
    pub const BOUNDS: Part<Self, Json<[f64; 4]>> = Part::new("bounds");
    /// What was downloaded for the relief alone.
    pub const DOWNLOADS: Part<Self, Json<Vec<Download>>> = Part::new("downloads");
}

/// The artifact of `map_streams`.
pub struct StreamLines;

impl StreamLines {
    pub const LINES: Part<Self, Shapes> = Part::new("lines");
    /// The stream order of each line.
    pub const ORDERS: Part<Self, Cells<UInt8Type>> = Part::new("orders");
}

/// The artifact of a `map_layer` stage.
pub struct ContextFeatures;

impl ContextFeatures {
    pub const SHAPES: Part<Self, Shapes> = Part::new("shapes");
    pub const LABELS: Part<Self, Json<Vec<Option<String>>>> = Part::new("labels");

    /// The features that have a geometry, with their labels.
    pub fn load(cx: &Context<'_>, edge: Edge<Self>) -> Result<Vec<(Geometry, Option<String>)>> {
        let features = cx.load(edge, Self::SHAPES)?.into_iter().zip(cx.load(edge, Self::LABELS)?);
        Ok(features.filter_map(|(shape, label)| Some((shape?, label))).collect())
    }
}

/// Each basin, cut by the classes of one geological map: the artifact of a `geology_basins` stage.
pub struct GeologyCuts;

/// Names the part of one basin that one class covers.
#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct CutKey {
    pub site: SiteIndex,
    pub class: String,
}

impl GeologyCuts {
    pub const KEYS: Part<Self, Rows<CutKey>> = Part::new("keys");
    /// One geometry for each key.
    pub const SHAPES: Part<Self, Shapes> = Part::new("shapes");

    pub fn load(cx: &Context<'_>, edge: Edge<Self>) -> Result<BTreeMap<CutKey, Geometry>> {
        let cuts = cx.load(edge, Self::KEYS)?.into_iter().zip(cx.load(edge, Self::SHAPES)?);
        Ok(cuts.filter_map(|(key, shape)| Some((key, shape?))).collect())
    }
}

/// The artifact of `network_layer`. In this kind and the next two, each part is a file of the output folder.
pub struct StreamFile;

/// The artifact of `flow_rasters`.
pub struct FlowFiles;

/// The artifact of `basin_masks`.
pub struct MaskFiles;
