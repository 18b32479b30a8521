//! Readers, writers and service clients. They know files and formats, and nothing of stages.

mod authorship;
pub mod folders;
pub mod memory;
pub mod output_folder;
pub mod paths;
pub mod read;
pub mod services;
pub mod write;
