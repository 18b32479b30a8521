//! Checks the keys that propose sites and that thin them.

use sitesel_config::{AreaWindowKeys, InputMode, NetworkSource, QuotaMode, SiteSelection};
use sitesel_stages::thinning::designs::{self, RankUse};

use super::Checker;
use crate::campaign::KeyPlaces;

impl Checker<'_> {
    pub(super) fn check_sites(&mut self, campaign: &SiteSelection) {
        let window = &campaign.dem_area_light;
        let outlets = &campaign.outlets;
        let spatial = &campaign.spatial_selection;
        let target = ("target_area_km2", Some(window.target_area_km2));
        self.require_order("dem_area_light", ("min_area_km2", Some(window.min_area_km2)), target);
        self.require_order("dem_area_light", target, ("max_area_km2", Some(window.max_area_km2)));
        self.require_order(
            "outlets",
            ("min_area_km2", outlets.min_area_km2),
            ("max_area_km2", outlets.max_area_km2),
        );
        let has_table =
            campaign.input.mode != InputMode::DelineatedCatchments || campaign.input.catchments_csv.is_some();
        self.require(
            has_table,
            "input.catchments_csv",
            "is missing, and mode delineated_catchments reads it",
            "give the table of sites",
        );
        let has_rivers = outlets.reference_network_source != Some(NetworkSource::Custom)
            || outlets.snap_strategy == Default::default()
            || outlets.reference_network_path.is_some();
        self.require(
            has_rivers,
            "outlets.reference_network_path",
            "is missing, and the reference network is custom",
            "give a layer of river lines",
        );
        self.require(
            campaign.requested().is_some() || designs::info(spatial).rank_use != RankUse::Ignored,
            "spatial_selection.design",
            &format!("{} needs to know how many sites to choose", spatial.design),
            "set `spatial_selection.max_selected_sites`",
        );
        self.require(
            spatial.stop_at.is_none() || designs::info(spatial).rank_use == RankUse::TakesInTurn,
            "spatial_selection.stop_at",
            &format!("cannot stop the design {}, which chooses all its sites at once", spatial.design),
            "remove it, or use the design ranked",
        );
        let has_size =
            spatial.spatial_quota_mode == QuotaMode::None || spatial.spatial_quota_cell_size_km.is_some();
        self.require(
            has_size,
            "spatial_selection.spatial_quota_cell_size_km",
            "is missing, and the quota is a grid",
            "give the side of a square",
        );
    }
}

/// If the target is outside the window, the bounds that are not written move round it.
pub(super) fn fit_window(window: &mut AreaWindowKeys, places: &KeyPlaces) {
    if (window.min_area_km2..=window.max_area_km2).contains(&window.target_area_km2) {
        return;
    }
    if !places.has("dem_area_light.min_area_km2") {
        window.min_area_km2 = 0.75 * window.target_area_km2;
    }
    if !places.has("dem_area_light.max_area_km2") {
        window.max_area_km2 = 1.25 * window.target_area_km2;
    }
}
