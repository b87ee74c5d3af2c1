//! One engine at work: it takes a term from its text to its line of output.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use rwjit::{Engine, Error, NormalForm, Term};

use super::console::console;
use super::input;

/// After this many different warnings about terms, a batch shows no more.
const MOST_WARNINGS: usize = 20;

pub struct Worker {
    pub engine: Engine,
    /// The `file:line` of each rule that a trace has shown.
    places: HashMap<usize, String>,
}

impl Worker {
    pub fn new(engine: Engine) -> Worker {
        Worker { engine, places: HashMap::new() }
    }

    pub fn normalize(&mut self, term: &Term, trace: bool) -> Result<NormalForm<'_>, Error> {
        if !trace {
            return self.engine.normalize(term);
        }
        let spec = self.engine.spec().clone();
        self.engine.trace(term, |event| {
            let place = self.places.entry(event.rule()).or_insert_with(|| {
                let (file, line) = spec.rule(event.rule()).expect("an event names a rule of its spec").place();
                format!("{file}:{line}")
            });
            console().trace(&format!("{place}: {event}"));
        })
    }
}

/// What a run says once, however many terms and threads give cause.
#[derive(Default)]
pub struct Notices(Mutex<Vec<String>>);

impl Notices {
    pub fn about_term(&self, term: &Term) {
        if !term.warnings().is_empty() && self.is_new(&term.warnings().message(), MOST_WARNINGS) {
            input::warn(term.warnings());
        }
    }

    pub fn about_engine(&self, engine: &Engine) {
        if let Some(reason) = engine.stats().no_native_code().filter(|_| self.is_new("interpreting", usize::MAX)) {
            console().message(format_args!("note: native code cannot run here ({reason}), so rwjit interprets"));
        }
    }

    fn is_new(&self, notice: &str, most: usize) -> bool {
        let mut said = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let new = said.len() < most && !said.iter().any(|said| said == notice);
        said.extend(new.then(|| notice.to_owned()));
        new
    }
}
