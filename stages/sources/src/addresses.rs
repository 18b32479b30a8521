//! The files that a campaign names by their address.
//!
//! Most are downloaded before its stages are set up, and are then hashed and read like the user's own files. A TIFF that
//! is needed only in part is left to a stage: see [`super::remote_rasters`].

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde::Serialize;
use sitesel_base::address::Address;
use sitesel_base::download::DownloadAccess;
use sitesel_base::paths::extension;
use sitesel_base::{Error, Location, Result};
use sitesel_cache::Cache;
use sitesel_config::{AttributeKeys, CachePolicy, Config, InputMode, TerritoryMode};
use sitesel_files::formats::has_known_extension;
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
    /// The entry of the catalog that gave the address.
    #[serde(skip)]
    dataset: Option<String>,
    /// Set if only a part of it is needed, should it turn out to be a TIFF.
    #[serde(skip)]
    may_be_partial: bool,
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
            dataset: campaign
                .attributes
                .iter()
                .find(|keys| keys.path == *location)
                .and_then(|keys| keys.dataset.clone()),
            may_be_partial: false,
        })
    }

    /// Returns `None` unless the attribute's layer is fetched only where the basins are. `config` is a [`LocalConfig`]'s.
    pub fn of_attribute(config: &Config, keys: &AttributeKeys) -> Option<Self> {
        Self::new(config, &keys.path)
            .filter(|source| source.may_be_tiff() || keys.has_tiles() || keys.has_years())
    }

    /// Returns `None` unless the DEM is fetched only where the territory is.
    pub fn of_dem(config: &Config) -> Option<Self> {
        let campaign = &config.site_selection;
        let has_territory =
            campaign.territory.mode != TerritoryMode::Bbox || campaign.territory.bbox.is_some();
        let is_cropped = config.crops_dem() && has_territory && campaign.delineates();
        Self::new(config, config.local_dem()?).filter(|source| is_cropped && source.may_be_tiff())
    }

    fn is_tiff(&self) -> bool {
        self.address.members().is_none() && ["tif", "tiff"].contains(&self.address.extension().as_str())
    }

    fn has_unknown_format(&self) -> bool {
        self.address.members().is_none() && !has_known_extension(&self.address.file_name())
    }

    fn may_be_tiff(&self) -> bool {
        self.is_tiff() || self.has_unknown_format()
    }

    /// Returns `None` unless `records.path` is a zip from which only the series of the sites are fetched.
    pub fn of_records(config: &Config) -> Option<Self> {
        let campaign = &config.site_selection;
        let source = Self::new(config, campaign.records.path.as_ref()?)?;
        let address = &source.address;
        let is_zip = match address.path_from_end().take(2).find(|name| has_known_extension(name)) {
            Some(name) => extension(Path::new(&name)) == "zip",
            None => address.members().is_some(),
        };
        let has_sites =
            matches!(campaign.input.mode, InputMode::Hydrometry | InputMode::DelineatedCatchments);
        (is_zip && has_sites).then_some(source)
    }

    /// The error for its address, or that of one of its tiles, if the server has nothing there.
    pub fn not_found(&self, address: &Address) -> Error {
        let Some(dataset) = &self.dataset else { return not_found(address) };
        not_found(address).changing_input(|bad_input| {
            bad_input.remedy = format!(
                "the dataset may have moved: write its new `path` under [datasets.{dataset}] in a file, and name that \
                 file in `input.catalog_path`"
            );
        })
    }

    pub fn remote(&self) -> Remote {
        if self.policy == CachePolicy::Refresh { Remote::Always } else { Remote::WhenMissing }
    }

    pub fn web<'a>(&self, access: &DownloadAccess<'a>) -> WebFiles<'a> {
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
        let web = self.web(access);
        if self.may_be_partial && web.probe_for_tiff(&self.address)? {
            return Ok(());
        }
        web.obtain_named(&self.address)?.map(drop).ok_or_else(|| self.not_found(&self.address))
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

/// A campaign without the addresses that are fetched in part. `is_tiff` judges those of rasters.
fn without_partial_files(config: &Config, is_tiff: fn(&WebSource) -> bool) -> Config {
    let mut rest = config.clone();
    for keys in &mut rest.site_selection.attributes {
        if keys.has_tiles()
            || keys.has_years()
            || WebSource::of_attribute(config, keys).as_ref().is_some_and(is_tiff)
        {
            keys.path = Location::default();
        }
    }
    if WebSource::of_dem(config).as_ref().is_some_and(is_tiff) {
        rest.site_selection.dem.path = None;
        rest.data = None;
    }
    if WebSource::of_records(config).is_some() {
        rest.site_selection.records.path = None;
    }
    rest
}

/// The files that must be downloaded whole before a campaign can run, and those whose format must be asked for first.
pub fn whole_files(config: &Config) -> Vec<WebSource> {
    if config.site_selection.input.mode == InputMode::PlanOnly {
        return Vec::new();
    }
    let addresses = |is_tiff| -> BTreeSet<Location> {
        let locations = without_partial_files(config, is_tiff).locations().into_iter();
        locations.map(|(_, location)| location).filter(Location::is_web).collect()
    };
    let needed_whole = addresses(WebSource::may_be_tiff);
    let source = |location: &Location| {
        Some(WebSource {
            may_be_partial: !needed_whole.contains(location),
            ..WebSource::new(config, location)?
        })
    };
    addresses(WebSource::is_tiff).iter().filter_map(source).collect()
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
            let web = source.web(&DownloadAccess::for_planning(cache));
            let Some(mut copy) = web.held(&source.address) else {
                if !(source.may_be_partial && web.is_known_tiff(&source.address)) {
                    downloads.missing.push(source.address.to_string());
                }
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
