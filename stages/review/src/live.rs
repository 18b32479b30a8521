//! The parts of the review page, for a server that updates it in place.

use geo::Coord;
use minijinja::context;
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::Serialize;
use sitesel_base::Result;
use sitesel_base::text::json_text;
use sitesel_cache::Digest;
use sitesel_model::candidates::CandidateSites;
use sitesel_model::contract::{Context, Edges};
use sitesel_model::routing::{DrainedCells, Flow, Routing};
use sitesel_spatial::crs::{Crs, Reprojection};
use sitesel_spatial::geometry::corners;
use sitesel_terrain::large;

use crate::page_data::PageData;
use crate::scene::{self, Basemap, Scene};
use crate::sheet::{MapSheet, Polyline, SheetPoint};
use crate::{Review, render};

/// A click looks this many cells away for a stream, at most.
const MAX_REACH_CELLS: f64 = 300.0;
/// How far a click usually is from the stream that it means, as a share of its reach.
const USUAL_MISS: f64 = 0.25;

/// One result, as JSON texts for the page's script.
pub struct Snapshot {
    pub result: String,
    /// Identifies what lies under the sites.
    pub ground_id: Digest,
    /// `None` if it is the ground that the caller has.
    pub ground: Option<String>,
    pub sheet: LiveSheet,
}

#[derive(Serialize, JsonSchema)]
struct ResultParts<'a> {
    #[serde(flatten)]
    data: PageData<'a>,
    totals: String,
    summary: String,
}

/// The schemas of a result, of its basemap and of a probe.
pub fn schemas(generator: &mut SchemaGenerator) -> [Schema; 3] {
    [
        generator.subschema_for::<ResultParts<'_>>(),
        generator.subschema_for::<Basemap>(),
        generator.subschema_for::<Probe>(),
    ]
}

/// The page without its data, which its script then asks for.
pub fn page(title: &str) -> Result<String> {
    render("review.html", context! { title, live => true })
}

impl Review<'_> {
    pub fn snapshot(&self, cx: &Context<'_>, known_ground: Option<Digest>) -> Result<Snapshot> {
        let sheet = scene::sheet(cx, self, true)?;
        let campaign = &self.config.site_selection;
        let layers: Vec<Option<Digest>> =
            self.map.nodes().into_iter().map(|node| cx.digest_of(node)).collect();
        let territory = format!("{:?}", CandidateSites::territory(cx, self.edges.candidates)?);
        let ground_id = Digest::of_json(&(
            layers,
            corners(sheet.view),
            territory,
            &campaign.map_context,
            Vec::from_iter(self.map.evidence.keys()),
        ));
        let mut ground = None;
        if known_ground != Some(ground_id) {
            ground = Some(json_text(&Basemap::compose(cx, self, sheet)?));
        }
        let scene = Scene::compose(self, sheet);
        let values = self.template_values(cx, &scene)?;
        let result = json_text(&ResultParts {
            data: PageData::of(cx, self, &scene)?,
            totals: render("totals.html", &values)?,
            summary: render("summary.html", &values)?,
        });
        Ok(Snapshot { result, ground_id, ground, sheet: LiveSheet(sheet) })
    }
}

/// Answers questions about points of the page's map.
#[derive(Clone, Copy)]
pub struct LiveSheet(MapSheet);

/// The stream cell that a click means, and its basin.
#[derive(Serialize, JsonSchema)]
pub struct Probe {
    at: SheetPoint,
    lon: f64,
    lat: f64,
    area_km2: f64,
    rings: Vec<Polyline>,
}

impl LiveSheet {
    /// The likeliest cell within `reach` of a point that drains `stream_km2` or more. Lengths are those of the sheet.
    pub fn probe(
        self,
        cx: &Context<'_>,
        routing: Routing,
        stream_km2: f64,
        point: [f64; 2],
        reach: f64,
    ) -> Result<Option<Probe>> {
        let Self(sheet) = self;
        let flow = Flow::load(cx, routing)?;
        let frame = &flow.frame;
        let reach_cells = (reach * sheet.unit_m / frame.middle_cell_m()[0]).clamp(1.0, MAX_REACH_CELLS);
        let Some((cell, area_km2)) =
            likeliest_stream(&flow, sheet.coord(point), reach_cells as usize, stream_km2)
        else {
            return Ok(None);
        };
        let wgs84 = Crs::wgs84()?;
        let Some(degrees) = Reprojection::new(&frame.crs, &wgs84)?.point(frame.centre(cell)) else {
            return Ok(None);
        };
        let [lon, lat] =
            <[f64; 2]>::from(wgs84.wrap_near(degrees, 0.0)).map(|angle| (angle * 1e6).round() / 1e6);
        let basin = large::delineate(flow.drainage(), &[cell], stream_km2).remove(0);
        let rings = sheet.rings(&frame.outline(&basin.runs), 20.0);
        Ok(Some(Probe { at: sheet.point(frame.centre(cell)), lon, lat, area_km2, rings }))
    }
}

/// A large river is drawn wider, and small streams may not be drawn at all, so size counts beside distance.
fn likeliest_stream(flow: &Flow, point: Coord, reach_cells: usize, stream_km2: f64) -> Option<(usize, f64)> {
    let frame = &flow.frame;
    let (row, col) = frame.locate(point)?;
    let around = |at: usize, len: usize| at.saturating_sub(reach_cells)..(at + reach_cells + 1).min(len);
    let cols = around(col, frame.cols);
    let cells = around(row, frame.rows)
        .flat_map(|row| flow.among(row * frame.cols + cols.start..row * frame.cols + cols.end, stream_km2));
    let usual_miss_m = USUAL_MISS * reach_cells as f64 * frame.middle_cell_m()[0];
    let merit = |&(cell, area_km2): &(usize, f64)| {
        area_km2.ln() - (frame.crs.metric.distance_m(point, frame.centre(cell)) / usual_miss_m).powi(2)
    };
    cells.max_by(|a, b| merit(a).total_cmp(&merit(b)))
}
