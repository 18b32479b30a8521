//! The manual, and the layout of the source.

mod imports;
mod manual;
