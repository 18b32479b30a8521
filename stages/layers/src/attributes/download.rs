//! Fetches the cells that the basins cover of a layer on the web. Its key holds no statistic, so another needs no download.

use std::collections::BTreeSet;

use geo::Rect;
use serde::Serialize;
use sitesel_base::address::Address;
use sitesel_base::calendar::CalendarDate;
use sitesel_base::{Error, Result};
use sitesel_cache::Cache;
use sitesel_config::{AttributeKeys, Config, TILE_PLACEHOLDERS, YEAR_PLACEHOLDER};
use sitesel_files::user_file::UserFile;
use sitesel_grids::gridded::layer::{CrsChoice, GridLayer, LayerChoice, TimeChoice, TimeStatistic};
use sitesel_model::basin::{BasinEdges, Basins};
use sitesel_model::contract::{Context, Remote, Stage};
use sitesel_model::fetched_rasters::FetchedRasters;
use sitesel_sources::addresses::WebSource;
use sitesel_sources::remote_rasters::{self, FileWindow, WantedFile, raster_name};
use sitesel_spatial::crs::{Crs, Reprojection};
use sitesel_spatial::geometry;

use super::landmark::LandmarkCheck;
use super::setting;
use crate::zones::{BasinZones, windows};

/// The points along each side of a basin's box that are put in degrees.
const POINTS_PER_SIDE: usize = 4;

#[derive(Serialize)]
pub struct LayerDownload {
    #[serde(flatten)]
    source: WebSource,
    tile_degrees: Option<u32>,
    /// The first and the last year, if the address has a file for each.
    #[serde(skip_serializing_if = "Option::is_none")]
    years: Option<[i32; 2]>,
    #[serde(rename = "plausible_at", skip_serializing_if = "Option::is_none")]
    landmark: Option<LandmarkCheck>,
    crs: Option<String>,
    #[serde(skip)]
    crs_key: String,
}

impl LayerDownload {
    /// Returns `None` if the layer is on this machine, or is downloaded whole.
    pub fn new(config: &Config, keys: &AttributeKeys) -> Option<Self> {
        Some(Self {
            source: WebSource::of_attribute(config, keys)?,
            tile_degrees: if keys.has_tiles() { keys.tile_degrees } else { None },
            years: if keys.has_years() { years_of(keys) } else { None },
            landmark: LandmarkCheck::new(keys),
            crs: keys.crs.clone(),
            crs_key: setting(keys, "crs"),
        })
    }

    fn files(&self, zones: &BasinZones) -> Result<Vec<WantedFile>> {
        let pattern = &self.source.address;
        let Some([first, last]) = self.years else { return self.files_at(pattern, zones) };
        let mut files = Vec::new();
        for year in (first..=last).map(|year| year.to_string()) {
            for mut file in self.files_at(&pattern.replacing(YEAR_PLACEHOLDER, &year), zones)? {
                // The name gives the reader the date.
                if !file.name.contains(&year) {
                    file.name = format!("{year}_{}", file.name);
                }
                files.push(file);
            }
        }
        Ok(files)
    }

    /// The file of one address, or its tiles.
    fn files_at(&self, pattern: &Address, zones: &BasinZones) -> Result<Vec<WantedFile>> {
        let Some(side) = self.tile_degrees else {
            return Ok(vec![WantedFile {
                address: pattern.clone(),
                name: raster_name(pattern),
                is_tile: false,
            }]);
        };
        let to_degrees = Reprojection::new(&zones.area.crs, &Crs::wgs84()?)?;
        let mut boxes = zones.boxes();
        if boxes.is_empty() {
            // The columns are then empty, but the layer must still be opened.
            boxes.push(Rect::new(zones.area.bounds.center(), zones.area.bounds.center()));
        }
        let degrees = Crs::wgs84()?;
        let in_degrees = |bounds: Rect| {
            degrees.bounds_unbroken(
                geometry::lattice(bounds, POINTS_PER_SIDE).filter_map(|point| to_degrees.point(point)),
            )
        };
        let corners: BTreeSet<[i32; 2]> = boxes
            .into_iter()
            .filter_map(in_degrees)
            .flat_map(|bounds| tile_corners(bounds, side as i32))
            .collect();
        let tile = |corner: [i32; 2]| {
            let [lat, lon] = tile_labels(corner);
            let address = pattern.replacing(TILE_PLACEHOLDERS[0], &lat).replacing(TILE_PLACEHOLDERS[1], &lon);
            let own_name = raster_name(&address);
            // Tiles may have one name, in different folders.
            let is_distinct = own_name.contains(&lat) && own_name.contains(&lon);
            WantedFile {
                name: if is_distinct { own_name } else { format!("{lat}{lon}_{own_name}") },
                address,
                is_tile: true,
            }
        };
        Ok(corners.into_iter().map(tile).collect())
    }

    /// The windows that measuring the layer will read.
    fn windows(&self, file: &UserFile, zones: &BasinZones) -> Result<Vec<FileWindow>> {
        let crs = CrsChoice {
            crs: self.crs.as_deref().map(Crs::parse).transpose()?,
            key: Some(self.crs_key.clone()),
        };
        let choice = match self.years {
            Some(_) => {
                let time = TimeChoice { over_time: Some(TimeStatistic::Mean), ..TimeChoice::default() };
                LayerChoice { crs, time, ..LayerChoice::default() }
            }
            None => LayerChoice { crs, band: Some(1), ..LayerChoice::default() },
        };
        let layer = GridLayer::open(file, &choice)?;
        let mut needed = Vec::new();
        for stack in &layer.stacks {
            let placed = windows::place(zones.on(&stack.lattice)?, &stack.lattice);
            needed.extend(windows::covering(&placed).iter().flat_map(|window| stack.in_files(&window.cells)));
        }
        Ok(needed)
    }

    fn check_landmark(&self, cx: &Context<'_>, landmark: &LandmarkCheck) -> Result<()> {
        let zones = landmark.zones()?;
        match remote_rasters::extract(cx, &self.source, self.files(&zones)?, |file| {
            self.windows(file, &zones)
        }) {
            Ok((folder, _)) => folder.read(|file| landmark.check(cx, file)),
            // What an earlier release downloaded may cover the basins, and not this place.
            Err(Error::Failure { .. }) if cx.downloads.offline => cx.provisional(format!(
                "the unit of {} is not checked, as downloads are off",
                self.source.address.file_name()
            )),
            Err(error) => Err(error),
        }
    }
}

fn years_of(keys: &AttributeKeys) -> Option<[i32; 2]> {
    let [start, end] = keys.period.as_ref()?;
    Some([CalendarDate::parse(start)?.year, CalendarDate::parse_end(end)?.year])
}

/// The south and the west of each tile that a box of degrees meets.
fn tile_corners(bounds: Rect, side: i32) -> Vec<[i32; 2]> {
    let along = |low: f64, high: f64| {
        let first = (low / f64::from(side)).floor() as i32;
        (first..((high / f64::from(side)).ceil() as i32).max(first + 1)).map(move |index| index * side)
    };
    let longitudes = || along(bounds.min().x, bounds.max().x).map(|west| (west + 180).rem_euclid(360) - 180);
    along(bounds.min().y, bounds.max().y)
        .flat_map(|south| longitudes().map(move |west| [south, west]))
        .collect()
}

fn tile_labels([south, west]: [i32; 2]) -> [String; 2] {
    [
        format!("{}{:02}", if south < 0 { 'S' } else { 'N' }, south.abs()),
        format!("{}{:03}", if west < 0 { 'W' } else { 'E' }, west.abs()),
    ]
}

impl Stage for LayerDownload {
    const NAME: &str = "layer_download";
    const VERSION: u32 = 1;
    type Inputs = BasinEdges;
    type Output = FetchedRasters;

    fn run(&self, inputs: &BasinEdges, cx: &Context<'_>) -> Result<()> {
        if let Some(landmark) = &self.landmark {
            self.check_landmark(cx, landmark)?;
        }
        let zones = BasinZones::load(cx, *inputs, cx.load(inputs.basins, Basins::ROWS)?.len())?;
        remote_rasters::fetch(cx, &self.source, self.files(&zones)?, |file| self.windows(file, &zones))
    }

    fn remote(&self) -> Remote {
        self.source.remote()
    }

    fn pending_downloads(&self, _: &Cache) -> Vec<String> {
        vec![format!("{}, where it is needed and was not fetched before", self.source.address)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tiles_are_named_by_their_south_west_corner_on_every_side_of_the_world() {
        let names = |corners: [f64; 4]| -> Vec<String> {
            let tiles = tile_corners(geometry::from_corners(corners), 3);
            tiles.into_iter().map(|corner| tile_labels(corner).concat()).collect()
        };
        assert_eq!(names([87.5, 27.5, 90.0, 30.0]), ["N27E087"]);
        assert_eq!(names([-79.2, 35.9, -78.8, 36.2]), ["N33W081", "N36W081"]);
        assert_eq!(names([179.5, -0.5, 180.5, -0.1]), ["S03E177", "S03W180"]);
    }
}
