//! Where specs and terms come from: files, arguments and stdin.

use std::io::{self, Read, Stdin};
use std::path::Path;

use rwjit::{Diagnostics, Loader, Spec, Term, TermLines};

use super::arguments::Includes;
use super::console::{Status, color, console};
use super::failure::Failure;

const STDIN: &str = "<stdin>";

/// Reads a spec, and shows its warnings. Without `own_terms`, no time goes into those of the file.
pub fn load(path: &Path, includes: &Includes, own_terms: bool) -> Result<Spec, Failure> {
    let loader = includes.folders.iter().fold(Loader::new().own_terms(own_terms), |loader, folder| loader.include(folder));
    let spec = loader.load(path)?;
    warn(spec.warnings());
    Ok(spec)
}

pub fn warn(warnings: &Diagnostics) {
    if !warnings.is_empty() {
        console().message(warnings.render(color()));
    }
}
