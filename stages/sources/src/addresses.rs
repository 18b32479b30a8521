//! The files that a campaign names by their address.
//!
//! Most are downloaded before its stages are set up, and are then hashed and read like the user's own files. A TIFF that
//! is needed only in part is left to a stage: see [`super::remote_rasters`].

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::Serialize;
use sitesel_base::address::Address;
use sitesel_base::download::DownloadAccess;
use sitesel_base::{Location, Result};
use sitesel_cache::Cache;
use sitesel_config::{AttributeKeys, CachePolicy, Config, InputMode, TerritoryMode};
use sitesel_files::input_file::WholeDownloads;
use sitesel_model::contract::Remote;
use sitesel_web::http::SizeLimit;
use sitesel_web::store::{FetchPolicy, Store};
use sitesel_web::web_files::{WebFiles, not_found};

/// An address, with how it is fetched.
#[derive(Clone, Serialize)]
pub struct WebSource {
    #[serde(rename = "path")]
    pub address: Address,
    pub credit: Option<String>,
    #[serde(rename = "input.data_root")]
    download_root: Option<PathBuf>,
    #[serde(skip)]
    max_bytes: u64,
    #[serde(skip)]
    policy: CachePolicy,
}

impl WebSource {
    /// Returns `None` if the file is on this machine.
    fn new(config: &Config, location: &Location) -> Option<Self> {
        let campaign = &config.site_selection;
        let is_dem = config.local_dem() == Some(location);
        let refreshes_dem =
            campaign.dem.force_refresh || config.data_dem().is_some_and(|entry| entry.force_refresh);
        let policy = match campaign.dem.cache_policy {
            of_dem @ (CachePolicy::CacheOnly | CachePolicy::Refresh) if is_dem => of_dem,
            _ if campaign.input.force_refresh || (is_dem && refreshes_dem) => CachePolicy::Refresh,
            _ => CachePolicy::UseCacheElseDownload,
        };
        Some(Self {
            address: config.addresses.get(location)?,
            credit: campaign
                .attributes
                .iter()
                .filter(|keys| keys.path == *location)
                .find_map(|keys| keys.credit.clone())
                .or_else(|| {
                    campaign.forcing.iter().find(|keys| keys.path.as_ref() == Some(location))?.credit.clone()
                }),
            download_root: campaign.input.download_root(),
            max_bytes: (campaign.input.max_download_mb * 1e6) as u64,
            policy,
        })
    }

    /// Returns `None` unless the attribute's layer is fetched only where the basins are.
    pub fn of_attribute(config: &Config, keys: &AttributeKeys) -> Option<Self> {
        Self::new(config, &keys.path).filter(|source| source.is_tiff() || keys.has_tiles())
    }

    /// Returns `None` unless the DEM is fetched only where the territory is.
    pub fn of_dem(config: &Config) -> Option<Self> {
        let campaign = &config.site_selection;
        let has_territory =
            campaign.territory.mode != TerritoryMode::Bbox || campaign.territory.bbox.is_some();
        let is_cropped = config.crops_dem() && has_territory && campaign.delineates();
        Self::new(config, config.local_dem()?).filter(|source| is_cropped && source.is_tiff())
    }

    fn is_tiff(&self) -> bool {
        ["tif", "tiff"].contains(&self.address.extension().as_str())
    }

    pub fn remote(&self) -> Remote {
        if self.policy == CachePolicy::Refresh { Remote::Always } else { Remote::WhenMissing }
    }

    pub(super) fn web<'a>(&self, access: &DownloadAccess<'a>) -> WebFiles<'a> {
        let remedy = "raise `input.max_download_mb` to allow it; of a DEM in GeoTIFF, `dem.crop_to_territory` \
                      fetches only the territory";
        WebFiles {
            cache: access.cache,
            store: Store::new(access, self.download_root.as_deref(), fetch_policy(self.policy)),
            limit: SizeLimit { bytes: self.max_bytes, remedy },
            progress: access.progress,
        }
    }

    /// Downloads the whole file, unless it is here already.
    pub fn fetch(&self, access: &DownloadAccess<'_>) -> Result<()> {
        let copy = self.web(access).obtain(&self.address)?;
        copy.map(drop).ok_or_else(|| not_found(&self.address))
    }
}

/// What `dem.cache_policy` means for the store.
pub fn fetch_policy(policy: CachePolicy) -> FetchPolicy {
    match policy {
        CachePolicy::CacheOnly => FetchPolicy::Never,
        CachePolicy::Refresh => FetchPolicy::Always,
        _ => FetchPolicy::WhenMissing,
    }
}

/// A campaign without the addresses that are fetched in part.
fn without_partial_files(config: &Config) -> Config {
    let mut rest = config.clone();
    for keys in &mut rest.site_selection.attributes {
        if WebSource::of_attribute(config, keys).is_some() {
            keys.path = Location::default();
        }
    }
    if WebSource::of_dem(config).is_some() {
        rest.site_selection.dem.path = None;
        rest.data = None;
    }
    rest
}

/// The files that must be downloaded whole before a campaign can run.
pub fn whole_files(config: &Config) -> Vec<WebSource> {
    let mut sources = BTreeMap::new();
    if config.site_selection.input.mode != InputMode::PlanOnly {
        for (_, location) in without_partial_files(config).locations() {
            sources.extend(WebSource::new(config, &location).map(|source| (location, source)));
        }
    }
    sources.into_values().collect()
}

/// A campaign whose whole files are named by their copies on this machine.
pub struct LocalConfig<'a> {
    /// A file that has no copy yet keeps its address.
    pub config: Cow<'a, Config>,
    pub downloads: WholeDownloads,
}

impl<'a> LocalConfig<'a> {
    /// This changes nothing and contacts no server.
    pub fn new(config: &'a Config, cache: &Cache) -> Result<Self> {
        let mut downloads = WholeDownloads::default();
        let mut copies = BTreeMap::new();
        for source in whole_files(config) {
            let Some(mut copy) = source.web(&DownloadAccess::for_planning(cache)).held(&source.address)
            else {
                downloads.missing.push(source.address.to_string());
                continue;
            };
            copy.download.credit = source.credit.unwrap_or(copy.download.credit);
            copies.insert(Location::Web(source.address.to_string()), Location::Local(copy.path.clone()));
            downloads.held.insert(copy.path, copy.download);
        }
        if copies.is_empty() {
            return Ok(Self { config: Cow::Borrowed(config), downloads });
        }
        let local = config.relocated(|location| copies.get(&location).cloned().unwrap_or(location))?;
        Ok(Self { config: Cow::Owned(local), downloads })
    }
}
