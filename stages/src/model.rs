//! What stages hand each other.
//!
//! Each kind of artifact is a type, such as [`basin::Basins`], and its parts are constants of that type. A
//! stage names the kinds that it reads, and not the stages that make them.

pub mod attributes;
pub mod basin;
pub mod candidates;
pub mod check;
pub mod columns;
pub mod decision;
pub mod dem;
pub mod design;
pub mod dossier;
pub mod evidence;
pub mod explanation;
pub mod flow;
pub mod measures;
pub mod nesting;
pub mod overlay;
pub mod overrides;
pub mod pieces;
pub mod products;
pub mod provenance;
pub mod rivers;
pub mod router;
pub mod sampling;
pub mod shading;
pub mod shuffle;
pub mod site;
pub mod stability;
pub mod streams;
pub mod territory;
pub mod verdict;
