//! Keys that say where the DEM and the stations come from.

use std::path::Path;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use sitesel_base::Location;

use crate::{AreaUnit, Config, positive};

choice!(DemSource {
    Custom = "custom",
    Data = "data",
    Ign = "ign_geoplateforme_dem",
    Copernicus = "copernicus",
});
choice!(CachePolicy {
    UseCacheElseDownload = "use_cache_else_download",
    CacheOnly = "cache_only",
    Refresh = "refresh",
});
choice!(RequestExtent { Territory = "territory", Outlets = "outlets" });
choice!(BackgroundExtent { Delineation = "delineation", None = "none", Territory = "territory" });
choice!(HeightUnit { Metre = "m", Foot = "ft" });
choice!(Voids { Interpolate = "interpolate", Sink = "sink" });

table! {
    DemKeys {
        /// The provider, used when there is neither `path` nor `[data.dem]`.
        source: DemSource,
        /// Any raster that GDAL reads, or a folder or archive of tiles.
        path: Option<Location>,
        /// Picks the provider's product, or resamples by averaging.
        #[schemars(transform = positive)]
        resolution_m: Option<f64>,
        /// When to download.
        cache_policy: CachePolicy,
        /// How far beyond the territory a DEM is downloaded or cropped, and stations are sought.
        #[schemars(range(min = 0))]
        margin_km: f64,
        /// Widens a downloaded or cropped DEM until no candidate's basin is cut by its edge.
        grow_until_whole: bool,
        /// The most ground that `grow_until_whole` adds. Unset, that of 100 million cells: 90,000 km² at 30 m.
        #[schemars(transform = positive)]
        max_growth_km2: Option<f64>,
        /// Downloads around the territory, or around the supplied outlets.
        request_extent: RequestExtent,
        /// What the relief behind the review map covers.
        map_background_extent: BackgroundExtent,
        /// Downloads the DEM again.
        force_refresh: bool,
        /// Its CRS. This replaces the one that the file declares.
        crs: Option<String>,
        /// A no-data value that the file does not declare.
        nodata: Option<f64>,
        /// The unit of heights. Unset, the file's, or else metres.
        z_unit: Option<HeightUnit>,
        /// Reads only the territory and `margin_km` of a local DEM.
        crop_to_territory: bool,
        /// No-data enclosed by land is patched, or drains water away.
        voids: Voids,
        /// Ground at or below this height that reaches the DEM's edge is sea. Unset, sitesel decides and says so.
        sea_level_m: Option<f64>,
        /// The DEM is masked along divides, so neither its no-data nor its own edge truncates a basin.
        whole_basins: bool,
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Data {
    /// The DEM, unless `site_selection.dem.path` is set.
    pub dem: Option<DataDem>,
}

table! {
    #[schemars(extend("required" = ["sources"]))]
    DataDem {
        /// The first one is used.
        #[schemars(length(min = 1))]
        sources: Vec<DataDemSource>,
    }
}

choice!(DataDemProvider { Custom = "custom", Ign = "ign_geoplateforme_dem" });
choice!(Extent { StudyArea = "study_area", Watershed = "watershed" });
choice!(IgnDataset { BdAlti = "bd-alti", RgeAlti = "rge-alti" });

table! {
    #[schemars(extend("required" = ["source"]))]
    DataDemSource {
        /// The provider.
        source: DataDemProvider,
        /// For `custom`: a raster or a folder of tiles.
        path: Option<Location>,
        /// For IGN: a file whose bounds replace the request box.
        mask_path: Option<Location>,
        /// For IGN: either value means the request box, as does leaving it out.
        extent: Option<Extent>,
        /// Downloads the DEM again.
        force_refresh: bool,
        /// The IGN product.
        dataset: IgnDataset,
        /// 25 for `bd-alti`; 1 or 5 (the default) for `rge-alti`.
        #[schemars(transform = positive)]
        resolution_m: Option<f64>,
        /// The archives to fetch. Unset, those of `regions`, or else those that meet the box.
        departments: Vec<String>,
        /// Fetches the archives of these regions.
        regions: Vec<String>,
        /// IGN covers `FR` only.
        country: String = "FR".into(),
        /// IGN's archives are read as `ASC` only.
        file_format: String = "ASC".into(),
        /// For `custom`, the CRS of a file that declares none. IGN's is EPSG:2154.
        crs: Option<String>,
    }
}

/// Where a campaign's DEM comes from.
#[derive(Clone, Copy, Debug)]
pub enum DemOrigin<'a> {
    Local(&'a Location),
    Download(DemSource),
}

impl Config {
    /// The entry of `[data.dem]` that applies, if any.
    pub fn data_dem(&self) -> Option<&DataDemSource> {
        self.data.as_ref()?.dem.as_ref()?.sources.first().filter(|_| self.site_selection.dem.path.is_none())
    }

    /// The CRS that the campaign states for its DEM.
    pub fn declared_dem_crs(&self) -> Option<String> {
        self.site_selection.dem.crs.clone().or_else(|| self.data_dem()?.crs.clone())
    }

    /// `dem.path` comes first, then `[data.dem]`, then `dem.source`.
    pub fn dem_origin(&self) -> Option<DemOrigin<'_>> {
        let dem = &self.site_selection.dem;
        if let Some(path) = &dem.path {
            return Some(DemOrigin::Local(path));
        }
        if let Some(entry) = self.data_dem() {
            return match entry.source {
                DataDemProvider::Custom => entry.path.as_ref().map(DemOrigin::Local),
                DataDemProvider::Ign => Some(DemOrigin::Download(DemSource::Ign)),
            };
        }
        match dem.source {
            DemSource::Custom | DemSource::Data => None,
            source => Some(DemOrigin::Download(source)),
        }
    }

    /// Whether the sites of a table may lie anywhere, as neither a key nor a local grid gives a territory.
    pub fn has_no_territory(&self) -> bool {
        let campaign = &self.site_selection;
        campaign.input.mode == crate::InputMode::DelineatedCatchments
            && campaign.territory.mode == crate::TerritoryMode::Bbox
            && campaign.territory.bbox.is_none()
            && self.local_dem().is_none()
            && campaign.ready_directions().is_none()
    }

    /// Whether only the territory and its margin are read of a DEM that has a path.
    pub fn crops_dem(&self) -> bool {
        let keys = &self.site_selection.dem;
        self.local_dem()
            .is_some_and(|path| keys.crop_to_territory || (keys.grow_until_whole && path.is_web()))
    }

    /// Whether the DEM that is routed is widened for truncated basins.
    pub fn grows_dem(&self) -> bool {
        let campaign = &self.site_selection;
        let has_more = self.crops_dem() || matches!(self.dem_origin(), Some(DemOrigin::Download(_)));
        campaign.dem.grow_until_whole
            && has_more
            && campaign.delineates()
            && campaign.ready_directions().is_none()
    }

    /// The path or the address of the DEM, unless it comes from a provider.
    pub fn local_dem(&self) -> Option<&Location> {
        match self.dem_origin()? {
            DemOrigin::Local(path) => Some(path),
            DemOrigin::Download(_) => None,
        }
    }
}

table! {
    HydrometryKeys {
        /// The first day that counts in a record, as `YYYY-MM-DD`.
        date_start: Option<String>,
        /// The last day.
        date_end: Option<String>,
        /// Read in order. Mode `hydrometry` needs one.
        #[schemars(length(min = 1))]
        sources: Vec<StationSource>,
    }
}

choice!(DateOrder { DayFirst = "day_first", MonthFirst = "month_first" });
choice!(StationProvider { Hubeau = "hubeau", Custom = "custom", Usgs = "usgs", Geomet = "geomet", Ea = "ea" });

impl StationProvider {
    /// Its name in a sentence.
    pub fn title(self) -> &'static str {
        match self {
            Self::Hubeau => "Hub'Eau",
            Self::Custom => "a file",
            Self::Usgs => "the U.S. Geological Survey",
            Self::Geomet => "the Water Survey of Canada",
            Self::Ea => "the Environment Agency",
        }
    }
}

table! {
    StationSource {
        /// The provider: France, your files, the United States, Canada or England.
        source: StationProvider,
        /// For `custom`: a folder of locations and series, or one file of locations.
        path: Option<Location>,
        /// The layer or sheet of the locations, if their file has several.
        layer: Option<String>,
        /// The id column of the locations. With this and the other defaults, a column with a usual name serves too.
        col_id: String = "id".into(),
        /// Their x column.
        col_x: String = "x".into(),
        /// Their y column.
        col_y: String = "y".into(),
        /// Their CRS column.
        col_crs: String = "crs".into(),
        /// Their column of names. Unset, one with a usual name.
        col_name: Option<String>,
        /// Their column of published basin areas. Unset, one with a usual name.
        col_area: Option<String>,
        /// The unit of that column. Unset, the one in its name, or else km².
        area_unit: Option<AreaUnit>,
        /// The order of dates such as 03/02/2001 in a series. Unset, it is decided from all the dates.
        date_order: Option<DateOrder>,
        /// The date column of a series.
        col_datetime: String = "datetime".into(),
        /// Its value column.
        col_value: String = "value".into(),
        /// The CRS of locations that give none.
        default_crs: String = "EPSG:4326".into(),
        /// Keeps only these stations. A Hub'Eau site code stands for all its stations.
        station_ids: Vec<String>,
        /// Keeps the stations inside this vector or raster mask, unless `station_ids` is set.
        mask_path: Option<Location>,
        /// For a service: either value searches the territory's box and `dem.margin_km`, which is also
        /// the default without ids or a mask.
        extent: Option<Extent>,
        /// For `hubeau`: the quantity whose record is counted.
        product: String = "QmnJ".into(),
        /// For a service: rejects stations without data between the dates.
        require_observations: bool = true,
        /// For a service: stops after this many stations with data.
        #[schemars(transform = positive)]
        max_stations: Option<u32>,
        /// For a service: widens a search that finds nothing.
        #[schemars(transform = positive)]
        fallback_search_radius_km: Option<f64>,
        /// For a service: asks it again.
        force_refresh: bool,
        /// The unit of its series, as `records.unit`. It is copied to the evidence.
        source_unit: Option<String>,
    }
}

impl StationSource {
    /// Its path, if that is a folder.
    pub fn folder(&self) -> Option<&Path> {
        self.path.as_ref()?.local().filter(|path| path.is_dir())
    }
}
