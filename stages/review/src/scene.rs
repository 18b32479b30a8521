//! What the map shows. The page and the picture both draw it.

use std::collections::BTreeMap;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use bytes::Bytes;
use geo::{BoundingRect, Centroid, Geometry, Rect};
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Serialize, Serializer};
use sitesel_base::Result;
use sitesel_model::basin::Basins;
use sitesel_model::candidates::CandidateSites;
use sitesel_model::contract::{Context, Edge};
use sitesel_model::funnel::{self, Rejection};
use sitesel_model::index::SiteIndex;
use sitesel_model::products::{ShadedRelief, StreamLines};
use sitesel_model::site_table::{SiteRow, SiteTable};
use sitesel_spatial::geometry;

use crate::sheet::{Atlas, Figure, MapSheet, Marker, Polyline, SheetPoint};
use crate::themes::{self, Theme};
use crate::{Review, symbols};

/// The selected sites, the existing ones, or those that one cause rejected.
#[derive(Serialize, JsonSchema)]
pub struct Group {
    pub name: String,
    pub colour: &'static str,
    pub marker: Marker,
    pub count: usize,
    pub is_existing: bool,
}

/// One site on the map.
#[derive(Serialize, JsonSchema)]
pub struct SiteMark {
    /// An index into [`Scene::groups`].
    pub group: usize,
    /// Its final outlet.
    pub at: SheetPoint,
    /// Its station, or else its given outlet if snapping moved it.
    pub from: Option<SheetPoint>,
    /// Where its label goes.
    pub middle: SheetPoint,
    pub rank: Option<u32>,
    /// Whether it is selected, and lies in another selected basin.
    pub is_nested: bool,
    pub rings: Vec<Polyline>,
}

/// What lies under the sites. An edit to the criteria does not change it.
#[derive(Serialize, JsonSchema)]
pub struct Basemap {
    pub unit_m: f64,
    /// The size of the first view.
    pub size: SheetPoint,
    pub atlas: Atlas,
    /// The corners of the relief, and its PNG.
    #[serde(serialize_with = "as_data_url")]
    #[schemars(with = "Option<([SheetPoint; 2], String)>")]
    pub relief: Option<([SheetPoint; 2], Bytes)>,
    pub territory: Vec<Polyline>,
    /// The stream lines, grouped by stream order from the lowest.
    pub streams: Vec<Vec<Polyline>>,
    pub themes: Vec<Theme>,
    /// Whether the first themes are coasts or borders.
    #[serde(skip)]
    pub has_coasts: bool,
}

fn as_data_url<S: Serializer>(
    relief: &Option<([SheetPoint; 2], Bytes)>,
    serializer: S,
) -> std::result::Result<S::Ok, S::Error> {
    let url = |png| format!("data:image/png;base64,{}", BASE64_STANDARD.encode(png));
    relief.as_ref().map(|(corners, png)| (corners, url(png))).serialize(serializer)
}

/// The sites on the map.
#[derive(Serialize, JsonSchema)]
pub struct Scene {
    /// The selected sites come first, and any existing ones last.
    pub groups: Vec<Group>,
    /// One for each site.
    pub marks: Vec<SiteMark>,
    #[serde(skip)]
    pub sheet: MapSheet,
}

/// The sheet of a review. A `steady` one does not depend on which sites are selected.
pub fn sheet(cx: &Context<'_>, review: &Review<'_>, steady: bool) -> Result<MapSheet> {
    let Review { site_table, outlines, map, .. } = *review;
    let territory = CandidateSites::territory(cx, review.edges.candidates)?;
    let relief_bounds = cx.try_load(map.relief, ShadedRelief::BOUNDS)?.map(geometry::from_corners);
    let dem_bounds = cx.try_load(review.edges.basins, Basins::FRAME)?.map(|frame| frame.bounds());
    let dem = dem_bounds.or(relief_bounds);
    let is_shown = |site: &SiteRow<'_>| match dem {
        Some(_) => site.is_selected() && !steady,
        None => site.has_basin(),
    };
    let view = first_view(site_table, outlines, &territory, dem, is_shown);
    Ok(MapSheet::new(view, &site_table.crs.metric))
}

impl Basemap {
    pub fn compose(cx: &Context<'_>, review: &Review<'_>, sheet: MapSheet) -> Result<Self> {
        let Review { site_table, map, .. } = *review;
        let relief_bounds = cx.try_load(map.relief, ShadedRelief::BOUNDS)?.map(geometry::from_corners);
        let relief_png = cx.try_load(map.relief, ShadedRelief::PNG)?;
        let mut themes = if relief_png.is_none() {
            themes::coasts_and_borders(&site_table.crs, sheet)?
        } else {
            Vec::new()
        };
        let has_coasts = !themes.is_empty();
        themes.extend(themes::load(cx, review, sheet)?);
        let candidates = review.edges.candidates;
        let territory = match CandidateSites::has_territory(cx, candidates)? {
            true => sheet.rings(&CandidateSites::territory(cx, candidates)?, 10.0),
            false => Vec::new(),
        };
        Ok(Self {
            unit_m: sheet.unit_m,
            size: sheet.corners(sheet.view)[1],
            atlas: sheet.atlas(&site_table.crs)?,
            relief: relief_bounds.map(|bounds| sheet.corners(bounds)).zip(relief_png),
            territory,
            streams: streams(cx, map.streams, sheet)?,
            themes,
            has_coasts,
        })
    }
}

impl Scene {
    pub fn compose(review: &Review<'_>, sheet: MapSheet) -> Self {
        let Review { site_table, outlines, .. } = *review;
        let causes = funnel::rejections(site_table);
        let groups = groups(review, &causes);
        let nested = nested_in_selected(site_table);
        let mark = |index: usize| {
            let site = site_table.site(SiteIndex::new(index));
            let rejection = Rejection::of(site);
            let cause = causes.iter().position(|&(listed, _)| Some(listed) == rejection);
            let group =
                if site.is_existing() { groups.len() - 1 } else { cause.map_or(0, |position| position + 1) };
            let peers = if cause.is_none() { groups[group].count } else { 2 * site_table.len() };
            SiteMark {
                is_nested: nested[index],
                ..SiteMark::new(site, group, outlines[index].as_ref(), peers, sheet)
            }
        };
        let marks = (0..site_table.len()).into_par_iter().map(mark).collect();
        Self { groups, marks, sheet }
    }

    /// The groups of the candidates, which the existing sites are not among.
    pub fn decided(&self) -> &[Group] {
        &self.groups[..self.groups.iter().take_while(|group| !group.is_existing).count()]
    }

    /// The marks of the selected sites, by rank.
    pub fn selected(&self) -> Vec<&SiteMark> {
        let mut selected: Vec<&SiteMark> = self.marks.iter().filter(|mark| mark.group == 0).collect();
        selected.sort_by_key(|mark| mark.rank);
        selected
    }

    pub fn candidate_count(&self) -> usize {
        self.decided().iter().map(|group| group.count).sum()
    }
}

impl SiteMark {
    /// The more `peers` a site has, the simpler its outline, so that the page stays light.
    fn new(
        site: SiteRow<'_>,
        group: usize,
        outline: Option<&Geometry>,
        peers: usize,
        sheet: MapSheet,
    ) -> Self {
        let detail = 20_000.0 / peers.clamp(50, 400) as f64;
        let height = outline.and_then(BoundingRect::bounding_rect).map_or(0.0, |bounds| bounds.height());
        let tolerance = height * sheet.scale.y / detail;

        let at = sheet.point(site.outlet());
        let given = sheet.point(site.candidate().outlet().coord());
        let station = site.facts().station();
        let origin = station.position().map_or(given, |position| sheet.point(position.coord()));
        let centroid = outline.filter(|_| site.is_selected()).and_then(Centroid::centroid);
        Self {
            group,
            at,
            from: (given != at || station.id().is_some()).then_some(origin),
            middle: centroid.map_or(at, |centroid| sheet.point(centroid.0)),
            rank: site.telling_rank(),
            is_nested: false,
            rings: outline.map(|outline| sheet.rings(outline, tolerance)).unwrap_or_default(),
        }
    }
}

/// For each site, whether it is selected and drains to another selected site.
fn nested_in_selected(table: &SiteTable) -> Vec<bool> {
    let below = |site: &SiteRow<'_>| Some(table.site(site.basin().terrain()?.downstream_site()?));
    let is_nested = |site: SiteRow<'_>| {
        site.is_selected() && std::iter::successors(below(&site), below).any(SiteRow::is_selected)
    };
    table.par_sites().map(is_nested).collect()
}

pub fn streams(
    cx: &Context<'_>,
    edge: Option<Edge<StreamLines>>,
    sheet: MapSheet,
) -> Result<Vec<Vec<Polyline>>> {
    let Some(edge) = edge else { return Ok(Vec::new()) };
    let lines = cx.load(edge, StreamLines::LINES)?;
    let orders = cx.load(edge, StreamLines::ORDERS)?;
    let mut by_order = BTreeMap::<u8, Figure>::new();
    for (line, &order) in lines.iter().flatten().zip(orders.iter()) {
        sheet.add(by_order.entry(order).or_default(), line, 0.0);
    }
    Ok(by_order.into_values().map(|figure| figure.lines).collect())
}

/// The territory as far as the DEM covers it, with the basins that `is_shown` picks.
fn first_view(
    site_table: &SiteTable,
    outlines: &[Option<Geometry>],
    territory: &Geometry,
    dem: Option<Rect>,
    is_shown: impl Fn(&SiteRow<'_>) -> bool,
) -> Rect {
    let bounds = |site: SiteRow<'_>| {
        let outlet = site.outlet();
        outlines[site.index.get()]
            .as_ref()
            .and_then(BoundingRect::bounding_rect)
            .unwrap_or(Rect::new(outlet, outlet))
    };
    let territory = territory.bounding_rect();
    let covered = territory.zip(dem).and_then(|(territory, dem)| geometry::common(territory, dem));
    let shown = geometry::enclosing(site_table.sites().filter(is_shown).map(bounds).chain(covered));
    let view = shown.or(dem).or(territory).unwrap_or(Rect::new((0.0, 0.0), (1.0, 1.0)));

    let (east_m, north_m) = site_table.crs.metric.scale_m(view.center());
    let side_m = (view.width() * east_m).max(view.height() * north_m);
    let margin = if dem.is_some() { 0.015 } else { 0.08 };
    site_table.crs.grow(view, if side_m == 0.0 { 5000.0 } else { side_m * margin })
}

fn groups(review: &Review<'_>, causes: &[(Rejection<'_>, usize)]) -> Vec<Group> {
    let count = review.site_table.sites().filter(|site| site.is_selected()).count();
    let group = |name: &str, (colour, marker), count| Group {
        name: name.to_owned(),
        colour,
        marker,
        count,
        is_existing: false,
    };
    let symbols = symbols::of_causes(&Vec::from_iter(
        causes
            .iter()
            .map(|&(Rejection { cause, lacks_value }, _)| if lacks_value { "no value" } else { cause }),
    ));
    let rejected = causes.iter().zip(symbols).map(|(&(rejection, count), symbol)| {
        group(&(review.rejection_label)(&review.config.site_selection, rejection), symbol, count)
    });
    let existing = Some(review.site_table.sites().filter(|site| site.is_existing()).count())
        .filter(|&count| count > 0)
        .map(|count| Group { is_existing: true, ..group("existing", symbols::EXISTING, count) });
    std::iter::once(group("selected", symbols::SELECTED, count)).chain(rejected).chain(existing).collect()
}
