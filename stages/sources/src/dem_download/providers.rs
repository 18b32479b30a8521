//! The public services that a DEM can be downloaded from.

mod copernicus;
mod ign;
mod ign_archive;
mod provider;

pub use provider::{DemRequest, Provider};
use sitesel_config::{Config, DemOrigin};

/// Every provider.
static PROVIDERS: &[&dyn Provider] = &[&ign::Ign, &copernicus::Copernicus];

/// The provider that covers the world, and whose coarsest product is the lightest to download.
pub static LIGHTEST: &dyn Provider = &copernicus::Copernicus;

/// The provider of a campaign's DEM. `None` if the DEM is local, or if there is none.
pub fn of(config: &Config) -> Option<&'static dyn Provider> {
    let DemOrigin::Download(source) = config.dem_origin()? else { return None };
    PROVIDERS.iter().copied().find(|provider| provider.source() == source)
}

pub(super) fn named(name: &str) -> Option<&'static dyn Provider> {
    PROVIDERS.iter().copied().find(|provider| provider.name() == name)
}
