//! The manual, and the layout of the source.

mod build;
mod imports;
mod manual;
