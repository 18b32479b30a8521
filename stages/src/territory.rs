//! Builds the region in which outlets may lie.

use serde::Serialize;
use sitesel_base::Result;
use sitesel_config::{Config, TerritoryMode};
use sitesel_files::input_file::InputFiles;
use sitesel_model::contract::{Context, Stage};
use sitesel_model::territory::Region;
use sitesel_sources::catchment_table::CatchmentTable;
use sitesel_sources::dem_download::providers;
use sitesel_sources::direction_file::DirectionFile;
use sitesel_sources::territory_definition::TerritoryDefinition;
use sitesel_spatial::crs::{LAMBERT_93, looks_like_degrees};
use sitesel_tables::layer_file::LayerFile;

#[derive(Serialize)]
pub struct Territory {
    #[serde(rename = "territory")]
    pub definition: TerritoryDefinition,
}

impl Territory {
    pub fn new(config: &Config, files: &mut InputFiles<'_>) -> Result<Self> {
        let campaign = &config.site_selection;
        let keys = &campaign.territory;
        let definition = match keys.mode {
            TerritoryMode::Bbox if config.has_no_territory() => {
                TerritoryDefinition::AroundSites(Box::new(CatchmentTable::new(&campaign.input, files)?))
            }
            TerritoryMode::Bbox => match (keys.bbox, config.local_dem(), campaign.ready_directions()) {
                (None, Some(dem), _) => TerritoryDefinition::WholeDem {
                    dem: files.track(dem, "dem.path")?,
                    dem_crs: config.declared_dem_crs(),
                    in_france: keys.in_france(),
                },
                (None, None, Some(path)) => TerritoryDefinition::WholeDirections(DirectionFile::new(
                    &campaign.hydrology,
                    path,
                    files,
                )?),
                (Some(bbox), ..) if keys.crs.is_none() && could_be_degrees(bbox) => {
                    TerritoryDefinition::BoxOrDegrees { bbox, default_crs: default_crs(config) }
                }
                (bbox, ..) => TerritoryDefinition::Box {
                    bbox: bbox.unwrap_or_default(),
                    crs: keys.crs.clone().or_else(|| default_crs(config)),
                },
            },
            TerritoryMode::AdminRegions => TerritoryDefinition::Regions { regions: keys.regions.clone() },
            TerritoryMode::AdminDepartments => {
                TerritoryDefinition::Departments { departments: keys.departments.clone() }
            }
            TerritoryMode::PolygonFile => {
                let path =
                    files.track(&keys.polygon_file.clone().unwrap_or_default(), "territory.polygon_file")?;
                TerritoryDefinition::File {
                    polygon_file: LayerFile::new(path, keys.layer.clone(), keys.crs.clone(), "territory."),
                    default_crs: default_crs(config),
                }
            }
        };
        Ok(Self { definition })
    }
}

fn could_be_degrees([west, south, east, north]: [f64; 4]) -> bool {
    looks_like_degrees((west, south).into()) && looks_like_degrees((east, north).into())
}

/// The CRS of a territory that states none. `None` stands for the CRS of the local DEM or flow directions.
fn default_crs(config: &Config) -> Option<String> {
    let has_only_directions =
        config.dem_origin().is_none() && config.site_selection.ready_directions().is_some();
    if config.local_dem().is_some() || has_only_directions {
        return None;
    }
    Some(providers::of(config).map_or(LAMBERT_93, |provider| provider.crs()).to_owned())
}

impl Stage for Territory {
    const NAME: &str = "territory";
    const VERSION: u32 = 6;
    type Inputs = ();
    type Output = Region;

    fn run(&self, _: &(), cx: &Context<'_>) -> Result<()> {
        let (region, notices) = self.definition.build()?;
        cx.notice_all(notices);
        region.save(cx)
    }
}
