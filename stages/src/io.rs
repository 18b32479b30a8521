//! Readers, writers and service clients. They know files and formats, and nothing of stages.

pub mod authorship;
pub mod folders;
pub mod formats;
pub mod memory;
pub mod paths;
pub mod read;
pub mod services;
pub mod write;
