//! Which sites are selected, and what is written.

mod attributes;
mod delineate;
mod designs;
mod geojson;
mod idle_settings;
mod keys;
mod outputs;
mod overrides;
mod routing;
mod rules;
mod selection;
mod snapping;
mod thinning;
