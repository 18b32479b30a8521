//! Tables and vector layers, read and written. A reader turns the many forms of a format into one, or says why it cannot.
//!
//! It knows no campaign and no stage.
//!
//! | To | Use |
//! |---|---|
//! | Read any table or vector file, as rows and geometries | [`dataset`] |
//! | Read the same as a layer of features | [`layer`] |
//! | Find the positions, areas, ids or dates in a table | [`points`], [`areas`], [`columns`], [`date_column`] |
//! | Write a table or a layer | [`mod@write`] |
#![expect(clippy::disallowed_methods, reason = "a reader opens the files that a `UserFile` lists")]

pub mod areas;
pub mod cells;
pub mod columns;
pub mod dataset;
pub mod date_column;
mod delimited;
pub mod geoparquet;
pub mod id_list;
pub mod layer;
pub mod layer_file;
pub mod layout;
pub mod ogr;
pub mod points;
mod shapes;
pub mod table;
pub mod workbook;
pub mod write;
