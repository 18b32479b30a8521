//! The user's files: which of them make up a dataset, how they are hashed, and how archives are opened.
//!
//! It knows neither tables nor grids. A reader takes a [`user_file::UserFile`], and opens only the files that it lists.
#![expect(clippy::disallowed_methods, reason = "a reader opens the files that a `UserFile` lists")]

pub mod archive;
pub mod authorship;
pub mod content;
pub mod folders;
pub mod formats;
pub mod input_file;
mod members;
pub mod open;
pub mod self_contained;
pub mod summary;
pub mod user_file;
pub mod vrt;
