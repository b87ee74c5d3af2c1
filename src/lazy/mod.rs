//! Lazy rewriting.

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
