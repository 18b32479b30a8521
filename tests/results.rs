//! Which sites are selected, and what is written.

mod keys;
mod outputs;
mod selection;
mod snapping;
mod thinning;
