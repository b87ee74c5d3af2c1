//! The innermost strategy: the choice between the interpreter and native code.

use std::sync::Arc;

use crate::arm::{Interpreter, Program};
use crate::minimise::Minimal;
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
    system: &Arc<System>,
    _shapes: &Arc<Shapes>,
    settings: &Settings,
) -> Result<Box<dyn Rewriter>, String> {
    Ok(Box::new(Interpreter::new(Arc::new(Program::new(Minimal::new(system, settings.priority))))))
}

/// One stage as text. The error says why Cranelift cannot compile for this machine.
pub(crate) fn show(
    system: &Arc<System>,
    _shapes: &Arc<Shapes>,
    settings: &Settings,
    stage: Stage,
) -> Result<String, String> {
    let minimal = Minimal::new(system, settings.priority);
    match stage {
        Stage::Minimal => Ok(minimal.show(system)),
        Stage::Arm => Ok(Program::new(minimal).show(system)),
        _ => Err("native code is not built yet".into()),
    }
}
