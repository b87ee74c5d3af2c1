//! A term rewriting engine that compiles rules to native code.
//!
//! Read a [`Spec`], make an [`Engine`] for it, and ask for normal forms:
//!
//! ```
//! use rwjit::{Engine, Options, Spec};
//!
//! let spec = Spec::parse(
//!     "(VAR x y)
//!      (RULES
//!        plus(0, y) -> y
//!        plus(s(x), y) -> s(plus(x, y)))",
//! )?;
//! let mut engine = Engine::new(&spec, &Options::new())?;
//!
//! let sum = engine.normalize(&spec.parse_term("plus(s(s(0)), s(0))")?)?;
//! assert_eq!(sum.to_string(), "s(s(s(0)))");
//!
//! // A term may be open, and one to which no rule applies is a normal form.
//! let stuck = engine.normalize(&spec.parse_term("plus(s(x), 0)")?)?;
//! assert_eq!(stuck.to_string(), "s(plus(x,0))");
//! assert_eq!(stuck.head(), "s");
//! # Ok::<(), rwjit::Error>(())
//! ```
//!
//! [`Options`] chooses the strategy, the priority and the limits. An engine also [traces](Engine::trace) a run, finds
//! every [redex](Engine::matches) of a term, and [derives](Engine::derive) a goal at the least cost.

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

pub use api::{
    Converted, Derivation, Derivations, Diagnostics, Error, Fallback, Format, Limit, LimitReached, Loader, Report,
    Rule, SetSizes, Spec, Step, Term, TermLines,
};
pub use engine::{Engine, Event, Interrupter, Match, NormalForm, Options, Stage, Stats};
pub use run::Backend;
pub use spec::{Priority, Strategy};
