//! Which sites are selected, and what is written.

mod attributes;
mod delineate;
mod geojson;
mod idle_settings;
mod keys;
mod outputs;
mod routing;
mod rules;
mod selection;
mod snapping;
mod thinning;
