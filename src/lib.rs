//! A term rewriting engine that compiles rules to native code.

mod api;
mod arm;
mod derive;
mod diagnostic;
mod engine;
mod flow;
mod graph;
mod innermost;
mod jit;
mod lazy;
mod limits;
mod minimise;
mod outermost;
mod run;
mod shapes;
mod source;
mod spec;
mod syntax;

pub use api::*;
pub use engine::*;
pub use run::Backend;
pub use spec::{Priority, Strategy};
