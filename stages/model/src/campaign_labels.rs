//! What the campaign itself puts in the columns of its sites. No stage sees it, so renaming a campaign reruns none.

use sitesel_base::text::{distinct, slug};
use sitesel_config::{NetworkSource, SiteSelection, SnapStrategy};

use crate::contract::arrow_table::ArrowTable;
use crate::site::Site;

#[derive(Default)]
pub struct CampaignLabels {
    pub selection_id: String,
    pub region_id: String,
    pub tags: String,
    /// Whether the outputs are in the plain style.
    pub is_plain: bool,
    /// The campaign's id within a sweep.
    pub id_in_sweep: Option<String>,
    pub reference_network: Option<NetworkSource>,
    /// Whether outlets are moved onto the mapped rivers.
    pub snaps_to_mapped_rivers: bool,
    /// The path of each site's mask. It is empty unless masks are written.
    pub mask_paths: Vec<String>,
}

impl CampaignLabels {
    pub fn new(campaign: &SiteSelection, sites: &ArrowTable<Site>) -> Self {
        let keeps_masks = campaign.output.keep_intermediate_rasters && campaign.delineates();
        Self {
            selection_id: campaign.selection_id.clone(),
            region_id: campaign.region_id().to_string(),
            tags: format!("site_selection;{}", campaign.selection_id),
            is_plain: campaign.output.is_plain(),
            id_in_sweep: None,
            reference_network: campaign.reference_network(),
            snaps_to_mapped_rivers: campaign.outlets.snap_strategy == SnapStrategy::BdtopageThenDem
                && !campaign.generates_candidates(),
            mask_paths: if keeps_masks { mask_paths(sites) } else { Vec::new() },
        }
    }
}

/// The path of each site's mask in the output folder.
pub fn mask_paths(sites: &ArrowTable<Site>) -> Vec<String> {
    let folders = distinct(sites.rows().map(|site| slug(site.id())));
    folders.iter().map(|folder| format!("catchments/{folder}/watershed.tif")).collect()
}
