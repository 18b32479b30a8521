//! Reads river lines from a file, or from BD Topage.

use std::path::PathBuf;

use geo::{Geometry, LineString, Rect};
use serde::Serialize;
use sitesel_base::Result;
use sitesel_base::download::Download;
use sitesel_config::SiteSelection;
use sitesel_files::input_file::InputFiles;
use sitesel_model::contract::{Context, Remote};
use sitesel_spatial::crs::{Crs, Reprojection};
use sitesel_spatial::geometry::{SimpleShape, visit};
use sitesel_spatial::study_area::StudyArea;
use sitesel_tables::layer_file::LayerFile;
use sitesel_web::bdtopage;
use sitesel_web::store::{FetchPolicy, Store};

/// The layer at `outlets.reference_network_path`, if that key is set.
pub fn reference_file(campaign: &SiteSelection, files: &mut InputFiles<'_>) -> Result<Option<LayerFile>> {
    let keys = &campaign.outlets;
    let Some(path) = &keys.reference_network_path else { return Ok(None) };
    let path = files.track(path, "outlets.reference_network_path")?;
    let layer = keys.reference_network_layer.clone();
    Ok(Some(LayerFile::new(path, layer, keys.reference_network_crs.clone(), "outlets.reference_network_")))
}

/// The lines of a file, in the CRS of `area`.
pub fn read_file(cx: &Context<'_>, file: &LayerFile, area: &StudyArea) -> Result<Vec<LineString>> {
    let mut layer = file.read()?;
    layer.keep_only("lines", |shape| !lines_of([shape.clone()].into_iter()).is_empty());
    if layer.shapes.iter().all(Option::is_none) {
        let remedy = format!("give a layer of river lines as `{}path`", file.key_prefix);
        return Err(file.path.error("holds no line", remedy));
    }
    layer.move_into(area)?;
    cx.notice_all(layer.table.finish()?);
    Ok(lines_of(layer.shapes.into_iter().flatten()))
}

fn lines_of(shapes: impl Iterator<Item = Geometry>) -> Vec<LineString> {
    let mut lines = Vec::new();
    for shape in shapes {
        visit(&shape, &mut |member| {
            if let SimpleShape::Line(line) = member {
                lines.push(line.clone());
            }
        });
    }
    lines
}

/// How BD Topage is fetched.
#[derive(Serialize)]
pub struct BdTopage {
    pub layer: String,
    #[serde(rename = "input.data_root")]
    download_root: Option<PathBuf>,
    #[serde(skip)]
    page_size: u32,
    #[serde(skip)]
    refresh: bool,
}

impl BdTopage {
    pub fn new(campaign: &SiteSelection) -> Self {
        Self {
            layer: bdtopage::layer_name(),
            download_root: campaign.input.download_root(),
            page_size: campaign.outlets.reference_network_page_size,
            refresh: campaign.outlets.reference_network_force_refresh,
        }
    }

    pub fn remote(&self) -> Remote {
        if self.refresh { Remote::Always } else { Remote::WhenMissing }
    }

    pub fn store(&self, cx: &Context<'_>) -> Store {
        Store::new(&cx.downloads, self.download_root.as_deref(), FetchPolicy::refreshing_if(self.refresh))
    }

    /// `boxes` are in Lambert-93.
    pub fn query<'a>(&'a self, cx: &Context<'a>, store: &'a Store, boxes: Vec<Rect>) -> bdtopage::Query<'a> {
        bdtopage::Query {
            store,
            layer: &self.layer,
            boxes,
            page_size: self.page_size as usize,
            progress: cx.progress,
        }
    }

    /// The reaches of a download, in `crs`.
    pub fn lines(store: &Store, download: &Download, crs: &Crs) -> Result<Vec<LineString>> {
        let reaches = bdtopage::lines(store, download)?;
        let reprojection = Reprojection::new(&Crs::lambert_93()?, crs)?;
        Ok(lines_of(reaches.into_iter().filter_map(|reach| reprojection.geometry(reach.into()))))
    }
}
