//! Cuts each basin by the classes of one geological map, for the vector outputs.

use std::collections::BTreeMap;

use geo::{BooleanOps, Geometry, MultiPolygon};
use rayon::prelude::*;
use serde::Serialize;
use sitesel_base::Result;
use sitesel_model::basin::Basins;
use sitesel_model::candidates::CandidateSites;
use sitesel_model::contract::{Context, Edge, Stage, edges};
use sitesel_model::evidence::LayerHits;
use sitesel_model::index::SiteIndex;
use sitesel_model::overlay::{BasinPart, Overlay};
use sitesel_model::products::{BasinOutlines, CutKey, GeologyCuts};
use sitesel_model::subbasins;
use sitesel_spatial::geometry::{dissolve, multi_polygon};

#[derive(Serialize)]
pub struct GeologyBasins {
    /// The name of the map.
    pub layer: String,
}

edges! {
    pub struct Inputs {
        pub candidates: Edge<CandidateSites>,
        pub basins: Edge<Basins>,
        pub map: Edge<LayerHits>,
        /// Not set for ready catchments, which have their own polygons.
        pub outlines: Option<Edge<BasinOutlines>>,
    }
}

impl Stage for GeologyBasins {
    const NAME: &str = "geology_basins";
    const VERSION: u32 = 1;
    type Inputs = Inputs;
    type Output = GeologyCuts;

    fn run(&self, inputs: &Inputs, cx: &Context<'_>) -> Result<()> {
        let crs = cx.load(inputs.candidates, CandidateSites::CRS)?;
        let basins = cx.load(inputs.basins, Basins::ROWS)?;
        let tree = subbasins::tree(cx, inputs.basins, basins.len())?;
        let outlines = BasinOutlines::load_or_supplied(cx, inputs.outlines, inputs.candidates, basins.len())?;
        let map = Overlay::load_with_shapes(cx, inputs.map, &tree, &crs)?;

        let cuts_of = |site: usize| {
            let outline = outlines[site].as_ref().map_or_else(MultiPolygon::empty, multi_polygon);
            let mut by_class = BTreeMap::<&str, Vec<Geometry>>::new();
            for feature in map.inside(basins.row(site).subbasin(), BasinPart::WholeBasin) {
                if let (Some(class), Some(shape)) = (&map.features[feature].kind, &map.shapes[feature]) {
                    let common = outline.intersection(&multi_polygon(shape));
                    by_class.entry(class).or_default().push(common.into());
                }
            }
            let key = move |class: &str| CutKey { site: SiteIndex::new(site), class: class.to_owned() };
            by_class.into_iter().map(move |(class, parts)| (key(class), dissolve(&parts)))
        };
        let (keys, shapes): (Vec<_>, Vec<_>) =
            (0..basins.len()).into_par_iter().flat_map_iter(cuts_of).unzip();
        cx.save(GeologyCuts::KEYS, &keys)?;
        cx.save(GeologyCuts::SHAPES, (&shapes, Some(&crs)))
    }
}
