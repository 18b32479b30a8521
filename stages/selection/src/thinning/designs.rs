//! The designs, each of which chooses among the sites that pass in its own way.

mod design;
mod optimal;
mod ranked;
mod representative;
mod spread;

use sitesel_config::SpatialSelectionKeys;

pub use design::{Design, DesignInfo, RankUse};

/// The values of `spatial_selection.design`. The first is the default.
static DESIGNS: &[&dyn Design] =
    &[&ranked::Ranked, &optimal::Optimal, &spread::Spread, &representative::Representative];

pub fn names() -> Vec<&'static str> {
    DESIGNS.iter().map(|design| design.info().name).collect()
}

pub fn named(name: &str) -> Option<&'static dyn Design> {
    DESIGNS.iter().copied().find(|design| design.info().name == name)
}

/// What is known of a campaign's design before it runs. The schema admits no other names, and thinning refuses one.
pub fn info(keys: &SpatialSelectionKeys) -> DesignInfo {
    named(&keys.design).unwrap_or(DESIGNS[0]).info()
}

/// The expressions that a campaign's design reads.
pub fn attributes_of(keys: &SpatialSelectionKeys) -> &[String] {
    if info(keys).reads_attributes { &keys.design_attributes } else { &[] }
}
