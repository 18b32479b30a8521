//! Downloads, from local stand-ins for the public services.

mod addresses;
mod agencies;
mod backdrop;
mod datasets;
mod downloads;
mod faults;
mod growth;
mod outside;
mod repositories;
mod rivers;
mod series;
