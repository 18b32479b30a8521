//! Tests that run the real binary in temporary folders.

mod support;

mod engine;
mod golden;
mod inputs;
mod project;
mod released;
mod results;
mod services;
