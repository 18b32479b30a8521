//! What a stage is, and what stages hand each other.
//!
//! Each kind of artifact is a type, such as [`basin::Basins`], and its parts are constants of that type. A
//! stage names the kinds that it reads, and not the stages that make them. This crate holds values, and imports no reader.

pub mod attributes;
pub mod basin;
pub mod campaign_labels;
pub mod candidates;
pub mod check;
pub mod columns;
pub mod confidence;
pub mod contract;
pub mod decision;
pub mod dem;
pub mod design;
pub mod donors;
pub mod evidence;
pub mod explanation;
pub mod expression_columns;
pub mod fetched_rasters;
mod final_table;
pub mod flow_measures;
pub mod folds;
pub mod forcing;
pub mod funnel;
pub mod growth;
pub mod index;
pub mod kept_columns;
pub mod measure;
pub mod nesting;
pub mod output_file;
pub mod overlay;
pub mod overrides;
pub mod products;
pub mod provenance;
pub mod reason;
pub mod record_lengths;
pub mod references;
pub mod rivers;
pub mod router;
pub mod routing;
pub mod same_site;
pub mod sampling;
pub mod shading;
pub mod shuffle;
pub mod signatures;
pub mod site;
pub mod site_table;
pub mod stability;
pub mod streams;
pub mod subbasins;
pub mod territory;
pub mod verdict;
pub mod z_scores;
