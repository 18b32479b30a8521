//! Turns campaigns into a graph of stages.

mod attributes;
mod builder;
mod dag;
mod forcing;
mod products;
mod records;
mod routing;
mod sources;
mod wiring;

pub use dag::{AnyStage, Graph, Work};

pub use routing::Terrain;
pub use wiring::{Wired, wire};
