//! Flow to native code through Cranelift, and the rewriter that runs that code.

mod code;
mod compiler;
mod listing;
mod liveness;
mod lower;
mod native;
mod schedule;
mod sorting;

pub(crate) use compiler::Compiler;
pub(crate) use listing::Listing;
pub(crate) use native::Native;
