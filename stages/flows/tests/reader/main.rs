//! The reader of series, on files that these tests write.

mod generated;
mod layouts;
mod long_tables;
mod meanings;
mod support;
