//! The hunt for wrong code and for crashes. It is brief here, and `scripts/fuzz` runs it for as long as asked.

mod campaign;
mod configuration;
mod edge;
mod readers;
mod shrink;
mod systems;

use std::path::{Path, PathBuf};

#[test]
fn systems() {
    campaign::run::<systems::Systems>();
}

#[test]
fn readers() {
    campaign::run::<readers::Readers>();
}

/// The files in a folder of the project, in order. There are none if it does not exist.
fn files(folder: &str) -> Vec<PathBuf> {
    let entries = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder).read_dir().into_iter().flatten();
    let mut paths: Vec<PathBuf> = entries.map(|entry| entry.unwrap().path()).filter(|path| path.is_file()).collect();
    paths.sort();
    paths
}
