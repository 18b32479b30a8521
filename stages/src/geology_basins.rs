//! Cuts each basin by the classes of one geological map, for the vector outputs.

use std::collections::BTreeMap;

use geo::{BooleanOps, Geometry};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::artifact::{Part, Rows, Shapes};
use crate::delineation::{BASINS, pieces};
use crate::evidence::Overlay;
use crate::geometry::{dissolve, multi_polygon};
use crate::{Context, Result, Stage, candidates, outlines};

const KEYS: Part<Rows<Key>> = Part::new(GeologyBasins::NAME, "keys");
const SHAPES: Part<Shapes> = Part::new(GeologyBasins::NAME, "shapes");

#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Key {
    pub site: u32,
    pub class: String,
}

#[derive(Serialize)]
pub struct GeologyBasins {
    pub layer: String,
}

impl Stage for GeologyBasins {
    const NAME: &str = "geology_basins";
    const VERSION: u32 = 1;

    fn run(&self, cx: &Context<'_>) -> Result<()> {
        let crs = cx.load(candidates::CRS)?;
        let basins = cx.load(BASINS)?;
        let tree = pieces::tree(cx, &basins)?;
        let outlines = outlines::load(cx, basins.len())?;
        let map = Overlay::load_with_shapes(cx, &self.layer, &tree, &crs)?;
        let cuts = basins.par_iter().zip(&outlines).enumerate().flat_map_iter(|(site, (basin, outline))| {
            let outline = outline.as_ref().map(multi_polygon).unwrap_or_else(geo::MultiPolygon::empty);
            let mut by_class = BTreeMap::<&str, Vec<Geometry>>::new();
            for feature in map.inside(basin.piece, true) {
                if let (Some(class), Some(shape)) = (&map.features[feature].kind, &map.shapes[feature]) {
                    by_class
                        .entry(class)
                        .or_default()
                        .push(outline.intersection(&multi_polygon(shape)).into());
                }
            }
            by_class.into_iter().map(move |(class, parts)| {
                (Key { site: site as u32, class: class.to_owned() }, dissolve(&parts))
            })
        });
        let (keys, shapes): (Vec<Key>, Vec<Option<Geometry>>) = cuts.unzip();
        cx.save(KEYS, &keys)?;
        cx.save(SHAPES, (&shapes, Some(&crs)))
    }
}

/// The cuts of a layer, if the campaign made them.
pub(crate) fn load(cx: &Context<'_>, layer: &str) -> Result<BTreeMap<Key, Geometry>> {
    let role = format!("{}:{layer}", GeologyBasins::NAME);
    if cx.input(&role).is_none() {
        return Ok(BTreeMap::new());
    }
    Ok(cx
        .load_as(&role, KEYS)?
        .into_iter()
        .zip(cx.load_as(&role, SHAPES)?)
        .filter_map(|(key, shape)| Some((key, shape?)))
        .collect())
}
