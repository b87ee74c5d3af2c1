//! `rwjit match`: a line for each rule that matches at each position.

use std::collections::HashMap;
use std::fmt::Write;
use std::ops::ControlFlow;

use rwjit::Engine;

use super::arguments::Query;
use super::console::console;
use super::failure::Failure;
use super::notation::{json_position, place, position, text};
use super::summary::Stopwatch;
use super::{input, interrupt};

pub fn run(query: &Query) -> Result<(), Failure> {
    let spec = input::load(&query.source.spec, &query.source.includes, false)?;
    let term = input::one_term(&spec, &query.term, "<term>")?;
    let stopwatch = query.output.stats.then(Stopwatch::start);
    let mut engine = Engine::new(&spec, &query.limits.apply(query.rewriting.options(), 1).count(query.output.stats))?;
    interrupt::watch(&engine);

    let (mut rules, mut line) = (HashMap::new(), String::new());
    let outcome = engine.for_each_match(&term, |path, number| {
        line.clear();
        let _ = if query.output.json {
            writeln!(line, r#"{{"position":{},"rule":{number}}}"#, json_position(path))
        } else {
            let rule =
                rules.entry(number).or_insert_with(|| format!("{}: {}", place(&spec, number), text(&spec, number)));
            writeln!(line, "{}  rule {number}  {rule}", position(path))
        };
        let mut console = console();
        console.out(&line);
        console.settle();
        ControlFlow::Continue(())
    });
    if let Some(stopwatch) = stopwatch {
        stopwatch.print_stats(engine.stats());
    }
    Ok(outcome?)
}
