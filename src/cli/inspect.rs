//! The commands that look at a spec and rewrite nothing: `check`, `show` and `convert`.

use rwjit::{Engine, Format, Stage};

use super::arguments::Source;
use super::console::{Status, console};
use super::failure::Failure;
use super::input::load;
use super::notices::warn;

pub fn check(source: &Source) -> Result<(), Failure> {
    let report = source.includes.loader(true).load(&source.spec)?.check(source.rewriting.priority());
    warn(report.warnings());
    console().out(format!("{}\n", report.summary()));
    Ok(())
}

pub fn show(source: &Source, stage: Stage, dot: bool) -> Result<(), Failure> {
    let engine = Engine::new(&load(&source.spec, &source.includes, false)?, &source.rewriting.options())?;
    let no_drawing = || Failure::new(Status::Usage, "--dot draws only --stage table and --stage set-automaton");
    let text = if dot { engine.draw(stage).ok_or_else(no_drawing)? } else { engine.show(stage)? };
    console().out(text);
    Ok(())
}

pub fn convert(source: &Source, format: Format) -> Result<(), Failure> {
    let spec = load(&source.spec, &source.includes, true)?;
    let converted = spec.convert(format, source.rewriting.priority())?;
    warn(converted.notes());
    console().out(converted.text());
    Ok(())
}
