//! Downloads, from local stand-ins for the public services.

mod downloads;
mod faults;
