//! What a campaign did last, which explains what it must do next.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use sitesel_cache::{Artifact, Cache, Recipe};
use sitesel_outputs::Outputs;
use sitesel_outputs::folder::Receipt;

/// It is kept in the cache, under the path of the manifest that the campaign writes. Later releases read it,
/// so a field must keep its name.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct LastRun {
    /// The recipe of each node, by the node's name.
    pub recipes: BTreeMap<String, Recipe>,
    pub receipt: Receipt,
    pub notices: Vec<String>,
    pub thinning: Option<Artifact>,
    /// The artifact of `delineation`, by which the next run matches its sites with these.
    #[serde(default)]
    pub basins: Option<Artifact>,
    /// The columns and rows of its DEM.
    pub grid: Option<[usize; 2]>,
}

impl LastRun {
    fn name(outputs: &Outputs) -> Vec<u8> {
        outputs.root().join(outputs.manifest_name()).into_os_string().into_encoded_bytes()
    }

    pub fn load(cache: &Cache, outputs: &Outputs) -> Self {
        cache.campaign_state(&Self::name(outputs)).unwrap_or_default()
    }

    /// A failure is ignored: without this record, the next run just writes the outputs again.
    pub fn save(&self, cache: &Cache, outputs: &Outputs) {
        let _ = cache.set_campaign_state(&Self::name(outputs), self);
    }

    /// Whether the output folder holds just what `recipe` would write.
    pub fn is_current(&self, outputs: &Outputs, recipe: &Recipe) -> bool {
        self.recipes.get(Outputs::NAME) == Some(recipe) && self.receipt.changes(outputs.root()).is_empty()
    }
}
