//! Shell completions and man pages, which clap makes from the grammar.

use std::path::Path;

use clap::CommandFactory;
use clap_complete::Shell;

use super::arguments::Arguments;
use super::console::{Status, console};
use super::failure::Failure;

pub fn completions(shell: Shell) -> Result<(), Failure> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "rwjit", &mut script);
    console().out(script);
    Ok(())
}

/// The main page on stdout, or every page in `folder`.
pub fn man(folder: Option<&Path>) -> Result<(), Failure> {
    let grammar = Arguments::command().disable_help_subcommand(true);
    let Some(folder) = folder else {
        let mut page = Vec::new();
        clap_mangen::Man::new(grammar).render(&mut page).map_err(|error| Failure::new(Status::Failed, error))?;
        console().out(page);
        return Ok(());
    };
    let written = std::fs::create_dir_all(folder).and_then(|()| clap_mangen::generate_to(grammar, folder));
    written.map_err(|error| Failure::new(Status::Failed, format!("cannot write to {}: {error}", folder.display())))
}
