//! Flow series, read by what they mean.
//!
//! | Step | Module |
//! |---|---|
//! | Any format becomes pages of text | `formats` |
//! | The data is found first, and the lines above it are its header and captions | `layout`, `tables`, `aligned`, `captions` |
//! | Each column gets a role, and the rows of one station, quantity and statistic make a group | `roles`, `groups` |
//! | A group that is shown to hold something else than mean flows is left out | `flow_groups`, `evidence`, `vocabulary` |
//! | Each value gets its interval, and so each day its flow | `row_times`, [`steps`] |
//!
//! What is peculiar to an agency is in `agencies.toml`, and nowhere in this code.

mod agencies;
mod aligned;
mod captions;
mod clock;
mod date_columns;
mod day_mean;
mod evidence;
mod flags;
mod flow_groups;
mod folds;
mod formats;
mod groups;
mod keys;
mod layout;
mod marks;
mod outcome;
mod roles;
mod row_checks;
mod row_times;
pub mod steps;
mod table_series;
mod tables;
mod values;
mod vocabulary;

pub use formats::read;
pub use keys::{ColumnKey, OtherQuantity, SeriesKeys};
pub use outcome::{Ambiguity, FileNote, Series, SeriesFile, SeriesHeader, SeriesUnit, SkipKind, SkippedFile};
pub use sitesel_base::dates::Order;
