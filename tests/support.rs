//! What the tests share: a folder to work in, its data, and stand-ins for the public services.

pub mod abroad;
pub mod carolina;
pub mod cases;
pub mod datasets;
pub mod land;
pub mod live_page;
pub mod mirror;
pub mod release;
pub mod server;
mod shell;
pub mod space;

pub use mirror::Mirror;
pub use space::{Space, number, ran};
