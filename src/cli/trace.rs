//! `--trace`: a line on stderr for each rewrite and each failed condition.

use rwjit::{Engine, Error, NormalForm, Term};

use super::console::console;
use super::notation::Rules;

/// The normal form of `term`, with a trace on the way if that is `wanted`.
pub fn normalize<'a>(engine: &'a mut Engine, term: &Term, wanted: bool) -> Result<NormalForm<'a>, Error> {
    if !wanted {
        return engine.normalize(term);
    }
    let spec = engine.spec().clone();
    let rules = Rules::new(&spec);
    engine.trace(term, |event| console().trace(&format!("{}: {event}", rules.place(event.rule()))))
}
