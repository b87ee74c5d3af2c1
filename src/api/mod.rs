//! The public API, beside the [engine](crate::engine). Everything else is private to the crate.

mod derive;
mod error;
mod rule;
mod spec;
mod term;

pub use derive::{Derivation, Derivations, Fallback, SetSizes, Step};
pub(crate) use error::Bound;
pub use error::{Error, Limit, LimitReached};
pub use rule::Rule;
pub(crate) use rule::sign;
pub use spec::{Converted, Diagnostics, Format, Loader, Report, Spec, TermLines};
pub use term::Term;
