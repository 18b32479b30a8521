//! Clients of public services, over one HTTP layer and one store of downloads.

pub mod bdtopage;
pub mod copernicus;
pub mod http;
pub mod hubeau;
pub mod ign;
pub mod ign_archive;
pub mod store;
