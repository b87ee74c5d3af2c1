//! Executable stacks as control flow over values, and the optimiser.

mod passes;

pub(crate) use passes::{Pass, Passes};
