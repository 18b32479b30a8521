//! The columns whose names no attribute may have. HydroModPy's come first, in its order.
//!
//! This list is closed: a name that joined it would break the campaigns that have an attribute of that name.

use super::declaration::Output::{self, Basins, Outlets, RejectedSites, SelectedSites, SweepCatalog};
use super::declaration::RuleAccess::{BeforeOwnColumns, BeforeOwnColumnsIfTraced};
use super::declaration::{SiteColumn, Topic};
use crate::columns::RuleAccess;
use crate::site_table::{SiteRow, SiteTable};

const EVERY_FILE: &[Output] = &[SelectedSites, RejectedSites, Outlets, Basins, SweepCatalog];
/// The files that downstream tools read as a catalog of sites.
const CATALOGS: &[Output] = &[SelectedSites, Outlets, Basins, SweepCatalog];
const REJECTED_AND_LAYERS: &[Output] = &[RejectedSites, Outlets, Basins];
const LAYERS: &[Output] = &[Outlets, Basins];
const OUTLETS: &[Output] = &[Outlets];
const REJECTED: &[Output] = &[RejectedSites];

pub static COLUMNS: &[SiteColumn] = &[
    SiteColumn::text("site_id", Topic::Identity, |site| Some(site.id()))
        .meaning("The site's id")
        .only_in(EVERY_FILE)
        .in_rules(BeforeOwnColumns),
    SiteColumn::text("site_label", Topic::Identity, |site| Some(site.label()))
        .meaning("Its name, or else its id")
        .only_in(EVERY_FILE)
        .in_rules(BeforeOwnColumns),
    SiteColumn::text("region_id", Topic::Campaign, |site| Some(&site.table.campaign.region_id))
        .meaning("`input.region_id`")
        .only_in(CATALOGS),
    SiteColumn::text("source_selection_id", Topic::Campaign, |site| Some(&site.table.campaign.selection_id))
        .meaning("`selection_id`")
        .only_in(CATALOGS),
    SiteColumn::text("site_status", Topic::Decision, |site| Some(site.outcome()))
    .meaning("`selected`, `rejected` or `existing`")
    .only_in(CATALOGS),
    SiteColumn::text("maturity", Topic::Campaign, |_| Some("screening"))
        .meaning("Always `screening`")
        .only_in(CATALOGS),
    SiteColumn::number("x", Topic::Outlet, |site| Some(site.basin().start().x))
        .meaning(
            "The outlet before it was snapped on the DEM. In `regional_lab_sites.csv`, the final outlet.",
        )
        .only_in(CATALOGS)
        .in_rules(BeforeOwnColumns),
    SiteColumn::number("y", Topic::Outlet, |site| Some(site.basin().start().y))
        .meaning("The y of the point of `x`")
        .only_in(CATALOGS)
        .in_rules(BeforeOwnColumns),
    SiteColumn::number("x_outlet", Topic::Outlet, |site| Some(site.basin().start().x))
        .meaning("Equal to `x`")
        .only_in(EVERY_FILE)
        .in_rules(BeforeOwnColumns),
    SiteColumn::number("y_outlet", Topic::Outlet, |site| Some(site.basin().start().y))
        .meaning("Equal to `y`")
        .only_in(EVERY_FILE)
        .in_rules(BeforeOwnColumns),
    SiteColumn::number("area_km2", Topic::Area, |site| site.basin().area_km2())
        .unit("km²")
        .meaning("The basin's area")
        .in_rules(BeforeOwnColumns),
    SiteColumn::text("tags", Topic::Campaign, |site| Some(&site.table.campaign.tags))
        .meaning("`site_selection` and the campaign's id, joined by `;`")
        .only_in(CATALOGS),
    SiteColumn::flag("enabled", Topic::Decision, |site| Some(site.is_selected()))
        .meaning("Whether the site is selected")
        .only_in(CATALOGS),
    SiteColumn::number("x_outlet_snapped", Topic::Outlet, |site| Some(site.basin().snapped_outlet()?.x))
        .meaning("The final outlet, if it was snapped")
        .only_in(EVERY_FILE)
        .in_rules(BeforeOwnColumns),
    SiteColumn::number("y_outlet_snapped", Topic::Outlet, |site| Some(site.basin().snapped_outlet()?.y))
        .meaning("The y of the final outlet, if it was snapped")
        .only_in(EVERY_FILE)
        .in_rules(BeforeOwnColumns),
    SiteColumn::number("outlet_snap_distance_m", Topic::Outlet, |site| site.basin().snap_distance_m())
        .unit("m")
        .meaning("How far the outlet moved on the DEM")
        .in_rules(BeforeOwnColumns),
    SiteColumn::text("candidate_id", Topic::Identity, |site| site.facts().candidate_id().or(Some(site.id())))
        .meaning("The `candidate_id` of the site's own row, or else its id")
        .only_in(REJECTED_AND_LAYERS),
    SiteColumn::text("source", Topic::Identity, |site| Some(site.candidate().source()))
        .meaning("Where the site comes from, such as `station_outlets`")
        .only_in(LAYERS),
    SiteColumn::text("source_feature_id", Topic::Identity, |site| {
        site.facts().source_feature_id().or(Some(site.id()))
    })
    .meaning("Its id at that source, such as a station's code")
    .only_in(LAYERS),
    SiteColumn::text("source_label", Topic::Identity, |site| Some(site.label()))
        .meaning("Equal to `site_label`")
        .only_in(LAYERS),
    SiteColumn::text("outlet_crs", Topic::Outlet, |site| Some(&site.table.crs.name))
        .meaning("Equal to `crs`")
        .only_in(REJECTED_AND_LAYERS),
    SiteColumn::text("outlet_geometry_source", Topic::Outlet, |site| {
        Some(if site.basin().snap_distance_m().is_some() { "snapped" } else { "original" })
    })
    .meaning("Whether the layer's point is the `snapped` outlet or the `original` one")
    .only_in(OUTLETS),
    SiteColumn::number("outlet_original_x", Topic::Outlet, |site| Some(site.basin().start().x))
        .meaning("Equal to `x`")
        .only_in(OUTLETS),
    SiteColumn::number("outlet_original_y", Topic::Outlet, |site| Some(site.basin().start().y))
        .meaning("Equal to `y`")
        .only_in(OUTLETS),
    SiteColumn::text("outlet_shp", Topic::Files, |site| site.facts().files().outlet_shp())
        .meaning("The file of the outlet that the site's own row names")
        .only_in(REJECTED),
    SiteColumn::text("outlet_snap_shp", Topic::Files, |site| site.facts().files().outlet_snap_shp())
        .meaning("The file of the final outlet that its row names")
        .only_in(&[RejectedSites, Outlets]),
    SiteColumn::text("watershed_tif", Topic::Files, mask_path)
        .meaning("The basin's mask in the output folder, or else the one that its row names")
        .only_in(REJECTED),
    SiteColumn::text("status", Topic::Decision, |site| Some(site.status()))
        .meaning("Equal to `catchment_status`")
        .only_in(REJECTED),
    SiteColumn::text("catchment_status", Topic::Decision, |site| Some(site.status()))
        .meaning("`delineated`, or the status that says why the site has no basin")
        .only_in(LAYERS),
    SiteColumn::text("failure_reason", Topic::Decision, |site| Some(site.basin().failure()?.reason()))
        .meaning("Why the site has no basin")
        .only_in(REJECTED_AND_LAYERS),
    SiteColumn::text("watershed_shp", Topic::Files, |site| site.facts().files().watershed_shp())
        .meaning("The file of the polygon that its row names")
        .only_in(REJECTED_AND_LAYERS),
    SiteColumn::text("reference_network_source", Topic::MappedRiver, |site| {
        Some(site.table.campaign.reference_network?.as_str())
    })
    .meaning("Where the mapped rivers come from")
    .in_rules(RuleAccess::Never)
    .only_in(OUTLETS)
    .only_if(has_mapped_rivers),
    SiteColumn::text("reference_network_snap_status", Topic::MappedRiver, snap_status)
        .meaning("`snapped` if the outlet was first moved onto that river")
        .only_in(OUTLETS)
        .in_rules(RuleAccess::Never)
        .only_if(has_mapped_rivers),
    SiteColumn::number("reference_network_snap_distance_m", Topic::MappedRiver, |site| {
        Some(site.river()?.distance_m())
    })
    .unit("m")
    .meaning("From the given outlet to that river")
    .only_in(OUTLETS)
    .only_if(has_mapped_rivers),
    SiteColumn::number("reference_network_original_x", Topic::MappedRiver, |site| {
        Some(site.candidate().outlet().x)
    })
    .meaning("The given outlet")
    .only_in(OUTLETS)
    .only_if(has_mapped_rivers),
    SiteColumn::number("reference_network_original_y", Topic::MappedRiver, |site| {
        Some(site.candidate().outlet().y)
    })
    .meaning("The y of the given outlet")
    .only_in(OUTLETS)
    .only_if(has_mapped_rivers),
    SiteColumn::number("reference_network_x", Topic::MappedRiver, |site| Some(site.river()?.point().x))
        .meaning("The nearest point of that river")
        .only_in(OUTLETS)
        .only_if(has_mapped_rivers),
    SiteColumn::number("reference_network_y", Topic::MappedRiver, |site| Some(site.river()?.point().y))
        .meaning("The y of that point")
        .only_in(OUTLETS)
        .only_if(has_mapped_rivers),
    SiteColumn::text("decision_stage", Topic::Decision, |site| Some(site.decision().stage().as_str()))
        .meaning("Where the site was rejected, or `selection`")
        .only_in(REJECTED_AND_LAYERS),
    SiteColumn::text("decision_reason", Topic::Decision, |site| Some(site.decision().reason()))
        .meaning("Why it was rejected")
        .only_in(REJECTED_AND_LAYERS),
    SiteColumn::causes("blocking_flags", |site| site.decision().blocking_flags())
        .meaning("Every check that rejects it, joined by `;`")
        .only_in(REJECTED_AND_LAYERS),
    SiteColumn::text("displaced_by_site_id", Topic::Decision, |site| {
        site.table.id_of(site.decision().displaced_by())
    })
    .meaning("The selected site that it conflicts with, or that stands in for it")
    .only_in(REJECTED_AND_LAYERS),
    SiteColumn::text("crs", Topic::Outlet, |site| Some(&site.table.crs.name))
        .meaning("The CRS of the coordinates")
        .only_in(EVERY_FILE),
    SiteColumn::integer("rank", Topic::Decision, |site| site.decision().rank())
        .meaning("Its [rank](criteria.md). The selected sites come first.")
        .only_in(EVERY_FILE),
    SiteColumn::number("rank_score", Topic::Decision, |site| site.decision().rank_score())
        .meaning("The score that it was ranked by")
        .only_in(EVERY_FILE),
    SiteColumn::flag("truncated", Topic::Network, |site| site.basin().terrain()?.truncated())
        .meaning("Whether land upstream may be missing from the DEM")
        .in_rules(BeforeOwnColumns),
    SiteColumn::text("downstream_site_id", Topic::Network, |site| {
        site.table.id_of(site.basin().terrain()?.downstream_site())
    })
    .meaning("The next candidate downstream, selected or not")
    .in_rules(BeforeOwnColumns),
    SiteColumn::integer("strahler_order", Topic::Network, |site| {
        site.basin().terrain()?.strahler_order().map(u32::from)
    })
    .meaning("The outlet's order among the streams of `network_threshold_area_km2`")
    .in_rules(BeforeOwnColumnsIfTraced),
    SiteColumn::number("elevation_min_m", Topic::Terrain, |site| site.basin().terrain()?.elevation_min_m())
        .unit("m")
        .meaning("The lowest cell, on the DEM before conditioning")
        .in_rules(BeforeOwnColumnsIfTraced),
    SiteColumn::number("elevation_mean_m", Topic::Terrain, |site| site.basin().terrain()?.elevation_mean_m())
        .unit("m")
        .meaning("The mean elevation")
        .in_rules(BeforeOwnColumnsIfTraced),
    SiteColumn::number("elevation_max_m", Topic::Terrain, |site| site.basin().terrain()?.elevation_max_m())
        .unit("m")
        .meaning("The highest cell")
        .in_rules(BeforeOwnColumnsIfTraced),
    SiteColumn::number("mean_slope_deg", Topic::Terrain, |site| site.basin().terrain()?.mean_slope_deg())
        .unit("°")
        .meaning("The mean slope, on the DEM before conditioning")
        .in_rules(BeforeOwnColumnsIfTraced),
    SiteColumn::number("drainage_density_km_per_km2", Topic::Terrain, |site| {
        site.basin().terrain()?.drainage_density_km_per_km2()
    })
    .unit("km/km²")
    .meaning("The length of the streams of `network_threshold_area_km2`, over the area")
    .in_rules(BeforeOwnColumnsIfTraced),
    SiteColumn::number("longest_flow_path_km", Topic::Terrain, |site| {
        site.basin().terrain()?.longest_flow_path_km()
    })
    .unit("km")
    .meaning("From the farthest cell to the outlet, along the flow")
    .in_rules(BeforeOwnColumnsIfTraced),
    SiteColumn::number("fraction_in_territory", Topic::Location, |site| site.basin().fraction_in_territory())
        .meaning("The basin's share inside the territory")
        .in_rules(BeforeOwnColumns),
    SiteColumn::number("reported_area_km2", Topic::Area, |site| site.candidate().reported_area_km2())
        .unit("km²")
        .meaning("The published area")
        .in_rules(BeforeOwnColumns),
    SiteColumn::number("area_error_fraction", Topic::Area, |site| site.basin().area_error_fraction())
        .meaning("The signed relative error of the basin's own area against the stated one, if those are two figures")
        .in_rules(BeforeOwnColumns),
    SiteColumn::text("stratification_class", Topic::Decision, |site| site.decision().class())
        .meaning("Its class, if a criterion [stratifies](criteria.md)"),
    SiteColumn::causes("warning_flags", |site| site.decision().warning_flags())
        .meaning("The checks that warn of it, joined by `;`")
        .only_in(EVERY_FILE),
    SiteColumn::number("relief_m", Topic::Terrain, |site| site.basin().terrain()?.relief_m())
        .unit("m")
        .meaning("The highest less the lowest elevation")
        .in_rules(BeforeOwnColumnsIfTraced),
    SiteColumn::number("hypsometric_integral", Topic::Terrain, |site| {
        site.basin().terrain()?.hypsometric_integral()
    })
    .meaning("Where the mean elevation lies between the lowest and the highest, from 0 to 1")
    .in_rules(BeforeOwnColumnsIfTraced),
    SiteColumn::number("elongation_ratio", Topic::Terrain, |site| site.basin().elongation_ratio())
        .meaning("The diameter of a circle of the basin's area, over its longest flow path")
        .in_rules(BeforeOwnColumnsIfTraced),
    SiteColumn::number("centroid_lon", Topic::Location, |site| Some(site.basin().centroid_degrees()?.x))
        .unit("°")
        .meaning("The longitude of the centre of the basin's area, in WGS 84")
        .in_rules(BeforeOwnColumns),
    SiteColumn::number("centroid_lat", Topic::Location, |site| Some(site.basin().centroid_degrees()?.y))
        .unit("°")
        .meaning("The latitude of that centre")
        .in_rules(BeforeOwnColumns),
    SiteColumn::number("record_years", Topic::Record, |site| {
        site.flows().and_then(|flows| flows.years()).or(site.facts().station().record().years())
    })
    .unit("years")
    .meaning("The length of the record without its gaps")
    .in_rules(BeforeOwnColumns),
    SiteColumn::integer("represents", Topic::Decision, |site| site.decision().represents())
        .meaning("How many sites it stands for, under the [design](designs.md) `representative`"),
    SiteColumn::text("override", Topic::Decision, |site| site.decision().overridden())
        .meaning("The actions of the [overrides](designs.md) that name it"),
    SiteColumn::number("basin_stability", Topic::Stability, |site| site.stability()?.share())
        .meaning("From 0 to 1, if [that criterion](basins.md#try-the-stability) is on")
        .only_if(SiteTable::has_stabilities)
        .in_rules(BeforeOwnColumns),
];

/// HydroModPy's `rejected_sites.csv` has an order of its own. The other columns follow these.
pub const ORDER_OF_REJECTED_SITES: [&str; 16] = [
    "site_id",
    "candidate_id",
    "x_outlet",
    "y_outlet",
    "outlet_crs",
    "outlet_shp",
    "outlet_snap_shp",
    "watershed_tif",
    "watershed_shp",
    "area_km2",
    "status",
    "failure_reason",
    "decision_stage",
    "decision_reason",
    "blocking_flags",
    "displaced_by_site_id",
];

/// The columns that the plain style leaves out: they repeat another, or only HydroModPy reads them.
pub const ONLY_FOR_HYDROMODPY: [&str; 35] = [
    "site_label",
    "region_id",
    "source_selection_id",
    "site_status",
    "maturity",
    "x",
    "y",
    "x_outlet",
    "y_outlet",
    "tags",
    "enabled",
    "x_outlet_snapped",
    "y_outlet_snapped",
    "candidate_id",
    "source",
    "source_feature_id",
    "source_label",
    "outlet_crs",
    "outlet_geometry_source",
    "outlet_original_x",
    "outlet_original_y",
    "outlet_shp",
    "outlet_snap_shp",
    "status",
    "catchment_status",
    "failure_reason",
    "watershed_shp",
    "reference_network_source",
    "reference_network_snap_status",
    "reference_network_original_x",
    "reference_network_original_y",
    "reference_network_x",
    "reference_network_y",
    "decision_stage",
    "crs",
];

fn has_mapped_rivers(table: &SiteTable) -> bool {
    table.campaign.reference_network.is_some()
}

fn snap_status(site: SiteRow<'_>) -> Option<&str> {
    let is_on_river = site.river()?.point() == site.basin().start();
    (site.table.campaign.snaps_to_mapped_rivers && is_on_river).then_some("snapped")
}

fn mask_path(site: SiteRow<'_>) -> Option<&str> {
    let written = site.basin().subbasin().and(site.table.campaign.mask_paths.get(site.index.get()));
    written.map(String::as_str).or(site.facts().files().watershed_tif())
}
