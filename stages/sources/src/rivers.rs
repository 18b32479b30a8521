//! The river lines to burn into the DEM, from a file or from BD Topage.

use geo::{Geometry, LineString};
use serde::Serialize;
use sitesel_base::{Error, Result};
use sitesel_cache::Cache;
use sitesel_config::{HydrologyMethod, SiteSelection};
use sitesel_files::input_file::InputFiles;
use sitesel_model::contract::{Context, Edge, Remote, Stage};
use sitesel_model::dem::Dem;
use sitesel_model::rivers::RiverLines;
use sitesel_spatial::crs::{Crs, Reprojection};
use sitesel_spatial::frame::Frame;
use sitesel_spatial::france;
use sitesel_tables::layer_file::LayerFile;

use crate::river_sources::{BdTopage, read_file, reference_file};

#[derive(Serialize)]
pub enum Rivers {
    #[serde(rename = "hydrology.rivers_path")]
    File(LayerFile),
    #[serde(rename = "bdtopage")]
    Bdtopage(BdTopage),
}

impl Rivers {
    /// Returns `None` if the campaign does not burn rivers.
    pub fn new(campaign: &SiteSelection, files: &mut InputFiles<'_>) -> Result<Option<Self>> {
        let keys = &campaign.hydrology;
        if keys.method != HydrologyMethod::BurnRivers {
            return Ok(None);
        }
        if campaign.burns_reference_network() {
            return Ok(reference_file(campaign, files)?.map(Self::File));
        }
        let Some(path) = &keys.rivers_path else { return Ok(Some(Self::Bdtopage(BdTopage::new(campaign)))) };
        let path = files.track(path, "hydrology.rivers_path")?;
        let file =
            LayerFile::new(path, keys.rivers_layer.clone(), keys.rivers_crs.clone(), "hydrology.rivers_");
        Ok(Some(Self::File(file)))
    }
}

fn fetch(cx: &Context<'_>, service: &BdTopage, frame: &Frame) -> Result<Vec<LineString>> {
    let bounds = Reprojection::new(&frame.crs, &Crs::lambert_93()?)?.bounds(frame.bounds()).ok();
    let Some(bounds) =
        bounds.filter(|&bounds| france::departments().any(|department| department.meets(bounds)))
    else {
        return Err(Error::input(
            "`hydrology.method` is burn_rivers, but the DEM lies outside France, where BD Topage has no river",
            "give a layer of river lines as `hydrology.rivers_path`",
        ));
    };
    let store = service.store(cx);
    let download = service.query(cx, &store, vec![bounds]).download()?;
    let lines = BdTopage::lines(&store, &download, &frame.crs)?;
    cx.save(RiverLines::DOWNLOADS, &vec![download])?;
    Ok(lines)
}

impl Stage for Rivers {
    const NAME: &str = "rivers";
    const VERSION: u32 = 3;
    type Inputs = Edge<Dem>;
    type Output = RiverLines;

    fn run(&self, &dem: &Edge<Dem>, cx: &Context<'_>) -> Result<()> {
        let frame = cx.load(dem, Dem::FRAME)?;
        let lines = match self {
            Self::File(file) => read_file(cx, file, &frame.study_area())?,
            Self::Bdtopage(service) => fetch(cx, service, &frame)?,
        };
        let shapes: Vec<Option<Geometry>> = lines.into_iter().map(|line| Some(line.into())).collect();
        cx.save(RiverLines::LINES, (&shapes, Some(&frame.crs)))
    }

    fn remote(&self) -> Remote {
        match self {
            Self::File(_) => Remote::No,
            Self::Bdtopage(service) => service.remote(),
        }
    }

    fn pending_downloads(&self, _cache: &Cache) -> Vec<String> {
        match self {
            Self::File(_) => Vec::new(),
            Self::Bdtopage(_) => {
                vec!["BD Topage over the DEM, unless that box was fetched before".to_owned()]
            }
        }
    }
}
