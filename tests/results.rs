//! Which sites are selected, and what is written.

mod delineate;
mod geojson;
mod idle_settings;
mod keys;
mod outputs;
mod routing;
mod selection;
mod snapping;
mod thinning;
