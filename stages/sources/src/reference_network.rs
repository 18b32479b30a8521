//! Finds the mapped river nearest to each candidate, in a file or in BD Topage.

use geo::{Coord, LineString, Rect};
use rstar::RTree;
use rstar::primitives::Line;
use serde::Serialize;
use sitesel_base::Result;
use sitesel_cache::Cache;
use sitesel_config::{NetworkSource, SiteSelection};
use sitesel_files::input_file::InputFiles;
use sitesel_model::candidates::CandidateSites;
use sitesel_model::contract::arrow_table::{ArrowTable, RowView};
use sitesel_model::contract::{Context, Edge, Remote, Stage};
use sitesel_model::rivers::{MappedRivers, NearestRiver};
use sitesel_model::site::Site;
use sitesel_spatial::crs::{Crs, Reprojection};
use sitesel_spatial::geometry::bounds_of;
use sitesel_tables::layer_file::LayerFile;
use sitesel_web::bdtopage;

use crate::river_sources::{BdTopage, read_file, reference_file};

/// With more outlets than this, one large box takes fewer requests than a small one for each.
const MAX_BOXES: usize = 200;
/// Asking for one more box takes the service about as long as sending the reaches of this much ground.
const BOX_COST_M2: f64 = 50e6;

#[derive(Serialize)]
#[serde(tag = "outlets.reference_network_source", rename_all = "snake_case")]
pub enum ReferenceNetwork {
    Custom {
        #[serde(rename = "outlets.reference_network_path")]
        file: LayerFile,
    },
    Bdtopage(AroundOutlets),
}

#[derive(Serialize)]
pub struct AroundOutlets {
    #[serde(flatten)]
    service: BdTopage,
    #[serde(rename = "outlets.reference_network_fetch_margin_m")]
    margin_m: f64,
    #[serde(rename = "outlets.reference_network_max_distance_m")]
    reach_m: f64,
}

impl ReferenceNetwork {
    /// Returns `None` if the campaign does not use mapped rivers.
    pub fn new(campaign: &SiteSelection, files: &mut InputFiles<'_>) -> Result<Option<Self>> {
        let keys = &campaign.outlets;
        let Some(source) = campaign.reference_network() else { return Ok(None) };
        if source == NetworkSource::Custom
            && let Some(file) = reference_file(campaign, files)?
        {
            return Ok(Some(Self::Custom { file }));
        }
        Ok(Some(Self::Bdtopage(AroundOutlets {
            service: BdTopage::new(campaign),
            margin_m: keys.reference_network_fetch_margin_m,
            reach_m: keys.reference_network_max_distance_m,
        })))
    }
}

impl AroundOutlets {
    /// A small box round each outlet, or one round them all if that is quicker to fetch.
    fn boxes(&self, crs: &Crs, bounds: Rect, outlets: &[Coord]) -> Vec<Rect> {
        let radius_m = self.margin_m.max(self.reach_m).max(1.0);
        let whole = crs.grow(bounds, radius_m);
        let small_m2 = outlets.len() as f64 * (4.0 * radius_m * radius_m + BOX_COST_M2);
        if outlets.len() > MAX_BOXES || small_m2 >= whole.width() * whole.height() {
            return vec![whole];
        }
        outlets.iter().map(|&outlet| crs.grow(Rect::new(outlet, outlet), radius_m)).collect()
    }

    /// The rivers round the outlets, in `crs`.
    fn fetch(&self, cx: &Context<'_>, crs: &Crs, sites: &ArrowTable<Site>) -> Result<Vec<LineString>> {
        let outlets = sites.rows().filter(|site| site.failure().is_none()).map(|site| site.outlet().coord());
        let Some(bounds) = bounds_of(outlets.clone()) else { return Ok(Vec::new()) };
        let lambert_93 = Crs::lambert_93()?;
        let into_lambert_93 = Reprojection::new(crs, &lambert_93)?;
        let bounds = into_lambert_93.bounds(bounds)?;
        let outlets: Vec<Coord> = outlets.filter_map(|outlet| into_lambert_93.point(outlet)).collect();
        let store = self.service.store(cx);
        let query = self.service.query(cx, &store, self.boxes(&lambert_93, bounds, &outlets));
        let v1_box = lambert_93.grow(bounds, self.margin_m.max(1.0));
        let download = match bdtopage::incomplete_download(&store, &self.service.layer, v1_box) {
            Some(old) if store.is_offline() && store.held(&query.name()).is_none() => {
                cx.provisional(
                    "BD Topage was downloaded by an earlier release, which could miss about a tenth of the \
                     reaches; run once with the network to fetch it again",
                )?;
                old
            }
            _ => query.download()?,
        };
        let lines = BdTopage::lines(&store, &download, crs)?;
        cx.save(MappedRivers::DOWNLOADS, &vec![download])?;
        Ok(lines)
    }
}

impl Stage for ReferenceNetwork {
    const NAME: &str = "reference_network";
    const VERSION: u32 = 7;
    type Inputs = Edge<CandidateSites>;
    type Output = MappedRivers;

    fn run(&self, &candidates: &Self::Inputs, cx: &Context<'_>) -> Result<()> {
        let crs = cx.load(candidates, CandidateSites::CRS)?;
        let sites = cx.load(candidates, CandidateSites::SITES)?;
        let lines = match self {
            Self::Custom { file } => read_file(cx, file, &CandidateSites::study_area(cx, candidates)?)?,
            Self::Bdtopage(around) => around.fetch(cx, &crs, &sites)?,
        };

        // The search is in metres, at the scale of one of the rivers.
        let on_a_river = lines.get(lines.len() / 2).map_or(Coord::zero(), |line| line[0]);
        let (east_m, north_m) = crs.metric.scale_m(on_a_river);
        let in_metres = |point: Coord| [point.x * east_m, point.y * north_m];
        let segments =
            lines.iter().flat_map(LineString::lines).filter(|segment| segment.start != segment.end);
        let index = RTree::bulk_load(
            segments.map(|segment| Line::new(in_metres(segment.start), in_metres(segment.end))).collect(),
        );
        let nearest = |site: RowView<'_, Site>| {
            let from = in_metres(site.outlet().coord());
            let [x, y] = index.nearest_neighbor(from)?.nearest_point(&from);
            let point = Coord { x: x / east_m, y: y / north_m };
            Some(NearestRiver {
                point: point.into(),
                distance_m: crs.metric.distance_m(site.outlet().coord(), point),
            })
        };
        match sites.rows().map(nearest).collect::<Option<Vec<_>>>() {
            Some(nearest) => cx.save(MappedRivers::NEAREST, &nearest),
            None => Ok(()),
        }
    }

    fn remote(&self) -> Remote {
        match self {
            Self::Custom { .. } => Remote::No,
            Self::Bdtopage(around) => around.service.remote(),
        }
    }

    fn pending_downloads(&self, _cache: &Cache) -> Vec<String> {
        match self {
            Self::Custom { .. } => Vec::new(),
            Self::Bdtopage(_) => {
                vec!["BD Topage around the outlets, unless that box was fetched before".to_owned()]
            }
        }
    }
}
