//! Turns campaigns into a graph of stages.

mod builder;
mod dag;
mod products;
mod sources;
mod wiring;

pub use dag::{AnyStage, Graph, Work};

pub use products::Terrain;
pub use wiring::{Wired, wire};
