//! The public API. Everything else is private to the crate.

mod derive;
mod error;
mod spec;
mod term;

pub use derive::*;
pub use error::*;
pub use spec::*;
pub use term::*;
