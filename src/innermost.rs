//! The innermost strategy: the choice between the interpreter and native code.

use std::sync::Arc;

use crate::run::{Rewriter, Settings};
use crate::shapes::Shapes;
use crate::spec::System;

/// A stage of the compiler that can be printed.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Stage {
    Minimal,
    Arm,
    Flow,
    Clif,
    Asm,
}

/// The rewriter that `settings` ask for. The error says why native code cannot run here.
pub(crate) fn rewriter(
    _system: &Arc<System>,
    _shapes: &Arc<Shapes>,
    _settings: &Settings,
) -> Result<Box<dyn Rewriter>, String> {
    Err("the innermost rewriters are not built yet".into())
}

/// One stage as text. The error says why Cranelift cannot compile for this machine.
pub(crate) fn show(
    _system: &Arc<System>,
    _shapes: &Arc<Shapes>,
    _settings: &Settings,
    _stage: Stage,
) -> Result<String, String> {
    Err("the innermost rewriters are not built yet".into())
}
