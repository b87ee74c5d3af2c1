//! Executable stacks as control flow over values, and the optimiser.
//!
//! A [`Function`] is a graph of blocks in SSA form, but only calls, counts and stores have a place in a block. Every
//! other value is a pure expression that floats, and equal ones are one [`Value`]. The back end computes each where it
//! is first needed. So a field that no path reads is never loaded, and a term that is only taken apart is never built.
//!
//! [`Module`] finds the functions, and [`optimise`] shows the order of the passes.

mod accumulate;
mod cache;
mod closed_forms;
mod effects;
mod facts;
mod function;
mod graph;
mod groups;
mod holes;
mod inline;
mod kind;
mod lookups;
mod loops;
mod matches;
mod module;
mod optimise;
mod passes;
mod print;
mod simplify;
mod specialise;
mod split;
mod table;
mod thread;
mod tidy;
mod translate;
mod tuples;
mod twins;
mod value;

pub(crate) use cache::Cache;
pub(crate) use function::{Action, Block, BlockId, Case, Control, Edge, Exit, Function, Halt, Step, Test};
pub(crate) use graph::Graph;
pub(crate) use kind::Kind;
pub(crate) use module::{Counting, FunctionId, Module, Routine, World};
pub(crate) use passes::{Pass, Passes};
pub(crate) use table::Table;
pub(crate) use value::{Ground, Op, Value, Values};
