//! Flow series: reading or downloading them, matching them to sites, and measuring them as columns.
//!
//! It knows no criterion and no output.

pub mod flow_columns;
pub mod hydrographs;
pub mod reader;
pub mod records;
pub mod series;
pub mod series_archive;
pub mod series_download;
pub mod series_tables;
pub mod site_flows;
