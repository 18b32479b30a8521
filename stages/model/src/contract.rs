//! The contract between a stage and the engine that runs it.

pub mod arrow_table;
pub mod column_value;
mod context;
mod edge;
pub mod part;
pub mod per_file;
mod stage;

pub use crate::edges;
pub use context::{Artifacts, Context, is_provisional, notices};
pub use edge::{ByLayer, Edge, Edges, NodeId};
pub use stage::{Remote, Stage};
