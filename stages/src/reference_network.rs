//! Finds the mapped river nearest to each candidate, in a file or in BD Topage.

use std::path::PathBuf;

use geo::{Coord, LineString};
use rstar::RTree;
use rstar::primitives::Line;
use serde::{Deserialize, Serialize};
use sitesel_cache::Cache;

use crate::artifact::{Json, Part, Rows};
use crate::config::{NetworkSource, SiteSelection};
use crate::crs::{Crs, Reprojection};
use crate::geometry::{Member, bounds_of, visit};
use crate::input_file::InputFile;
use crate::read::layer::LayerFile;
use crate::services::bdtopage;
use crate::services::store::{Download, Policy, Store};
use crate::site::{Site, Xy};
use crate::{Context, Error, InputFiles, Remote, Result, Stage, candidates};

/// One a site.
pub(crate) const NEAREST: Part<Rows<Nearest>> = Part::new(ReferenceNetwork::NAME, "nearest");
pub(crate) const DOWNLOADS: Part<Json<Vec<Download>>> = Part::new(ReferenceNetwork::NAME, "downloads");

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Nearest {
    pub point: Xy,
    pub distance_m: f64,
}

#[derive(Serialize)]
#[serde(tag = "outlets.reference_network_source", rename_all = "snake_case")]
pub enum ReferenceNetwork {
    Custom {
        #[serde(rename = "outlets.reference_network_path")]
        file: InputFile,
    },
    Bdtopage {
        layer: String,
        #[serde(rename = "outlets.reference_network_fetch_margin_m")]
        margin_m: f64,
        #[serde(rename = "input.data_root")]
        download_root: Option<PathBuf>,
        #[serde(skip)]
        page_size: u32,
        #[serde(skip)]
        refresh: bool,
    },
}

impl ReferenceNetwork {
    /// `None` if the campaign has no use for mapped rivers.
    pub fn new(campaign: &SiteSelection, files: &mut InputFiles<'_>) -> Result<Option<Self>> {
        let outlets = &campaign.outlets;
        Ok(match (campaign.reference_network(), &outlets.reference_network_path) {
            (None, _) => None,
            (Some(NetworkSource::Custom), Some(path)) => {
                Some(Self::Custom { file: files.track(path, "outlets.reference_network_path")? })
            }
            _ => Some(Self::Bdtopage {
                layer: bdtopage::layer_name(),
                margin_m: outlets.reference_network_fetch_margin_m,
                download_root: campaign.input.download_root(),
                page_size: outlets.reference_network_page_size,
                refresh: outlets.reference_network_force_refresh,
            }),
        })
    }

    /// The rivers, in `crs`.
    fn lines(&self, cx: &Context<'_>, crs: &Crs, sites: &[Site]) -> Result<Vec<LineString>> {
        let mut lines = Vec::new();
        let mut gather = |shape: &geo::Geometry| {
            visit(shape, &mut |member| {
                if let Member::Line(line) = member {
                    lines.push(line.clone());
                }
            });
        };
        match self {
            Self::Custom { file } => {
                LayerFile::plain(file.clone()).read_into(cx, crs)?.shapes.iter().flatten().for_each(gather);
                if lines.is_empty() {
                    return Err(Error::in_file(
                        &file.path,
                        "holds no line",
                        "give a layer of river lines as `outlets.reference_network_path`",
                    ));
                }
            }
            Self::Bdtopage { layer, margin_m, download_root, page_size, refresh } => {
                let placed =
                    sites.iter().filter(|site| site.failure.is_none()).map(|site| site.outlet.coord());
                let Some(outlets) = bounds_of(placed) else { return Ok(lines) };
                let lambert_93 = Crs::lambert_93()?;
                let bounds =
                    lambert_93.grow(Reprojection::new(crs, &lambert_93)?.bounds(outlets)?, margin_m.max(1.0));
                let store = Store::new(cx.cache, download_root.as_deref(), Policy::new(*refresh, cx.offline));
                let (reaches, download) = bdtopage::reaches(&store, layer, bounds, *page_size, cx.progress)?;
                let back = Reprojection::new(&lambert_93, crs)?;
                reaches
                    .into_iter()
                    .filter_map(|reach| back.geometry(reach.into()))
                    .for_each(|reach| gather(&reach));
                cx.save(DOWNLOADS, &vec![download])?;
            }
        }
        Ok(lines)
    }
}

impl Stage for ReferenceNetwork {
    const NAME: &str = "reference_network";
    const VERSION: u32 = 2;

    fn run(&self, cx: &Context<'_>) -> Result<()> {
        let crs = cx.load(candidates::CRS)?;
        let sites = cx.load(candidates::SITES)?;
        let lines = self.lines(cx, &crs, &sites)?;
        let middle = lines.get(lines.len() / 2).map_or(0.0, |line| line[0].y);
        let (east_m, north_m) = crs.metric.scale_m(middle);
        let in_metres = |point: Coord| [point.x * east_m, point.y * north_m];
        let sides = lines.iter().flat_map(LineString::lines).filter(|side| side.start != side.end);
        let index = RTree::bulk_load(
            sides.map(|side| Line::new(in_metres(side.start), in_metres(side.end))).collect(),
        );
        let nearest = |site: &Site| {
            let from = in_metres(site.outlet.coord());
            let [x, y] = index.nearest_neighbor(from)?.nearest_point(&from);
            let point = Coord { x: x / east_m, y: y / north_m };
            Some(Nearest {
                point: point.into(),
                distance_m: crs.metric.distance_m(site.outlet.coord(), point),
            })
        };
        match sites.iter().map(nearest).collect::<Option<Vec<_>>>() {
            Some(nearest) => cx.save(NEAREST, &nearest),
            None => Ok(()),
        }
    }

    fn remote(&self) -> Remote {
        match self {
            Self::Custom { .. } => Remote::No,
            Self::Bdtopage { refresh: true, .. } => Remote::Always,
            Self::Bdtopage { .. } => Remote::WhenMissing,
        }
    }

    fn pending_downloads(&self, _cache: &Cache) -> Vec<String> {
        Vec::from_iter(
            (self.remote() != Remote::No)
                .then(|| "BD Topage around the outlets, unless that box was fetched before".to_owned()),
        )
    }
}
