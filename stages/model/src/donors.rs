//! The donors of each site, what they estimate, and how well.

use serde::{Deserialize, Serialize};

use crate::contract::part::{Batch, Json, Part, Rows};

/// The artifact of `donors`.
pub struct Donors;

impl Donors {
    /// One row for each site. It is absent if nothing is estimated.
    pub const ESTIMATES: Part<Self, Batch> = Part::new("estimates");
    /// In the order of the sites, and then from the most alike.
    pub const LINKS: Part<Self, Rows<DonorLink>> = Part::new("links");
    pub const REPORT: Part<Self, Json<DonorReport>> = Part::new("report");
}

/// One donor of one site. Each is given by its row in the site table.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct DonorLink {
    pub site: u32,
    pub donor: u32,
    pub weight: f32,
    pub distance_km: f32,
}

/// What was learned from the gauges.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DonorReport {
    /// How many gauges served.
    pub gauges: usize,
    /// Whether they were enough to learn the weights and a correction from.
    pub is_learned: bool,
    /// Each expression that basins were compared by, with its weight. The last is the distance on the ground.
    #[serde(with = "as_map")]
    pub weights: Vec<(String, f64)>,
    /// Each estimated column whose skill could be measured.
    #[serde(with = "as_map")]
    pub skill: Vec<(String, DonorSkill)>,
}

/// The share of a column's variance that is explained in cross-validation.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct DonorSkill {
    /// By the donors.
    pub r2: f64,
    /// By the mean of the five nearest gauges.
    pub r2_nearest: f64,
}

/// Named values as a JSON object, in their order.
mod as_map {
    use serde::de::{DeserializeOwned, Error};
    use serde::{Deserialize, Deserializer, Serialize, Serializer};
    use serde_json::{Map, Value};

    pub fn serialize<T: Serialize, S: Serializer>(
        named: &[(String, T)],
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        serializer.collect_map(named.iter().map(|(name, value)| (name, value)))
    }

    pub fn deserialize<'de, T: DeserializeOwned, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<Vec<(String, T)>, D::Error> {
        let typed = |(name, value)| Ok((name, serde_json::from_value(value).map_err(D::Error::custom)?));
        Map::<String, Value>::deserialize(deserializer)?.into_iter().map(typed).collect()
    }
}
