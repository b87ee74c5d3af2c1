//! Outermost rewriting.

use std::sync::Arc;

use crate::run::{Rewriter, Settings};
use crate::shapes::Shapes;
use crate::spec::{Priority, System};

/// The rewriter of this strategy.
pub(crate) fn rewriter(_system: &Arc<System>, _shapes: &Arc<Shapes>, _settings: &Settings) -> Box<dyn Rewriter> {
    unimplemented!("this rewriter is not built yet")
}

/// Its table as text, or as a Graphviz drawing.
pub(crate) fn show(_system: &System, _priority: Priority, _dot: bool) -> String {
    unimplemented!("this table is not built yet")
}

/// Gives `found` each position, counting from 1, and rule that matches in `subject`. It clears the heap.
pub(crate) fn matches(
    _system: &Arc<System>,
    _shapes: &Arc<Shapes>,
    _settings: &Settings,
    _subject: &crate::spec::Subject,
    _heap: &mut rwjit_runtime::Heap,
    _run: &mut crate::run::Run,
    _found: &mut dyn FnMut(&[u32], crate::spec::RuleId) -> std::ops::ControlFlow<()>,
) -> Result<(), rwjit_runtime::Stop> {
    unimplemented!("matching is not built yet")
}
