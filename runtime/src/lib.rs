//! What every engine of rwjit runs on: term words, the heap and its collector, equality, printing, limits, and the
//! stack and calling context of native code.
//!
//! This crate is an internal part of `rwjit` and makes no promise of its own.
//!
//! # The rooting contract
//!
//! A [`Word`] may point into a [`Heap`], and a collection moves nodes. A word is valid until the next collection of its
//! heap, and after that only if the collection's [`Roots`] visited it. Everything here that reads through a word relies
//! on its caller for that. A heap in [stress mode](HeapOptions::stress) turns a breach into a prompt failure.

mod arena;
mod collector;
mod equality;
mod heap;
mod layout;
mod limits;
mod memory;
pub mod native;
mod print;
mod sizing;
mod statics;
mod suspension;
mod verify;
mod word;
mod word_stack;

pub use collector::{Roots, Tracer};
pub use equality::{Classes, equal};
pub use heap::{Heap, HeapOptions, HeapStats};
pub use layout::{Finite, Layout, MAX_SYMBOLS, Shape, Slot, Symbol};
pub use limits::{Alarm, Stop, Watchdog};
pub use memory::default_memory_limit;
pub use print::{Names, PrintError, Style, print};
pub use statics::Statics;
pub use suspension::{Suspension, SuspensionState};
pub use word::Word;
pub use word_stack::WordStack;
