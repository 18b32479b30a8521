//! A map of the sites that the variants of one territory select, by how many of them do.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use geo::{BoundingRect, Coord, Geometry, Rect};
use serde::Serialize;
use sitesel_base::Result;
use sitesel_model::contract::{Context, Edge};
use sitesel_model::products::{ShadedRelief, StreamLines};
use sitesel_spatial::geometry;
use sitesel_spatial::study_area::StudyArea;

use crate::scene;
use crate::sheet::{MapSheet, Polyline, SheetPoint};

pub const MAX_DOTS: usize = 5000;
/// Only the surest sites get their basins drawn.
pub const MAX_BASINS: usize = 300;
/// For the highest stream orders, in units of the sheet.
const STREAM_WIDTHS: [u32; 4] = [300, 200, 130, 80];

/// The least share of each class, its colour and its radius, from the surest.
const CLASSES: [(f64, &str, u32); 3] = [(1.0, "#00795c", 900), (0.5, "#e8a800", 750), (0.0, "#8c0000", 500)];

/// The relief and the streams of one campaign's map, which the others on its territory share.
pub struct SweepGround<'a> {
    pub cx: Context<'a>,
    pub relief: Option<Edge<ShadedRelief>>,
    pub streams: Option<Edge<StreamLines>>,
}

pub struct SharedSite<'a> {
    pub label: &'a str,
    pub outlet: Coord,
    pub basin: Option<Geometry>,
    pub selected_in: u32,
    pub variants: u32,
}

impl SharedSite<'_> {
    fn class(&self) -> (f64, &'static str, u32) {
        let share = f64::from(self.selected_in) / f64::from(self.variants);
        CLASSES.into_iter().find(|&(least, ..)| share >= least).unwrap_or(CLASSES[2])
    }
}

/// Lines are the paths of an SVG. In each list, the surest sites come last, so that they are on top.
#[derive(Serialize)]
pub struct SweepMap {
    name: String,
    size: SheetPoint,
    /// Its corners, and its PNG as an address.
    relief: Option<([SheetPoint; 2], String)>,
    /// The width and the lines of each stream order.
    streams: Vec<(u32, String)>,
    territory: String,
    /// The colour of each class, and the outlines of its basins.
    basins: Vec<(&'static str, Vec<String>)>,
    /// The position, colour, radius and title of each site.
    dots: Vec<(SheetPoint, &'static str, u32, String)>,
    width_km: f64,
}

impl SweepMap {
    /// `sites` come with the most often selected first.
    pub fn new(
        name: &str,
        area: &StudyArea,
        territory: &Geometry,
        ground: Option<&SweepGround<'_>>,
        sites: &[SharedSite<'_>],
    ) -> Result<Self> {
        let covered = territory.bounding_rect().and_then(|bounds| geometry::common(bounds, area.bounds));
        let bounds = |site: &SharedSite<'_>| {
            site.basin
                .as_ref()
                .and_then(BoundingRect::bounding_rect)
                .unwrap_or(Rect::new(site.outlet, site.outlet))
        };
        let view = geometry::enclosing(sites.iter().map(bounds).chain(covered)).unwrap_or(area.bounds);
        let side_m = 1e5 * MapSheet::new(view, &area.crs.metric).unit_m;
        let sheet = MapSheet::new(area.crs.grow(view, 1000f64.max(0.03 * side_m)), &area.crs.metric);

        let basins_of = |&class: &(f64, &'static str, u32)| {
            let basins =
                sites.iter().filter(|site| site.class() == class).filter_map(|site| site.basin.as_ref());
            (class.1, basins.map(|basin| path(&sheet.rings(basin, 60.0))).collect())
        };
        let dot = |site: &SharedSite<'_>| {
            let (_, colour, radius) = site.class();
            (
                sheet.point(site.outlet),
                colour,
                radius,
                format!("{}: {} of {}", site.label, site.selected_in, site.variants),
            )
        };
        let size = sheet.corners(sheet.view)[1];
        let mut map = Self {
            name: name.to_owned(),
            size,
            relief: None,
            streams: Vec::new(),
            territory: path(&sheet.rings(territory, 100.0)),
            basins: CLASSES.iter().rev().map(basins_of).collect(),
            dots: sites.iter().rev().map(dot).collect(),
            width_km: (f64::from(size[0]) * sheet.unit_m / 1000.0).round(),
        };
        if let Some(SweepGround { cx, relief, streams }) = ground {
            let corners = cx
                .try_load(*relief, ShadedRelief::BOUNDS)?
                .map(|bounds| sheet.corners(geometry::from_corners(bounds)));
            let png = cx.try_load(*relief, ShadedRelief::PNG)?;
            map.relief =
                corners.zip(png.map(|png| format!("data:image/png;base64,{}", BASE64_STANDARD.encode(png))));
            let orders = scene::streams(cx, *streams, sheet)?;
            map.streams =
                STREAM_WIDTHS.into_iter().zip(orders.iter().rev().map(|lines| path(lines))).collect();
        }
        Ok(map)
    }
}

fn path(lines: &[Polyline]) -> String {
    let points =
        |line: &Polyline| line.0.iter().map(|[x, y]| format!("{x} {y}")).collect::<Vec<_>>().join(" ");
    lines.iter().map(|line| format!("M{}", points(line))).collect()
}
