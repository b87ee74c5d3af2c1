//! Other people's files.

use std::fs;
use std::path::{Path, PathBuf};

use rwjit::{Loader, Priority, Spec};
use sha2::{Digest, Sha256};

use super::{normal_forms, shared};

/// Files that use sorts which they neither declare nor import: they are only ever read as imports.
const PARTS: [&str; 10] = ["bit", "block", "blocksum", "half", "halfsum", "int", "nat", "octet", "octetsum", "pair"];

fn specs(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|extension| extension != "tsv"))
}

/// The name and the digest of each benchmark of the `short` set.
pub fn short_benchmarks(shared: &Path) -> Vec<(String, String)> {
    let table = fs::read_to_string(shared.join("rec/expected.tsv")).unwrap();
    let rows: Vec<Vec<&str>> = table.lines().map(|line| line.split('\t').collect()).collect();
    let [name, set, digest] =
        ["name", "set", "sha256"].map(|title| rows[0].iter().position(|&cell| cell == title).unwrap());
    rows.iter().filter(|row| row[set] == "short").map(|row| (row[name].to_owned(), row[digest].to_owned())).collect()
}

pub fn digest(lines: &[String]) -> String {
    let text: String = lines.iter().map(|line| format!("{line}\n")).collect();
    Sha256::digest(text).iter().map(|byte| format!("{byte:02x}")).collect()
}

#[test]
fn every_whole_spec_passes_check() {
    let Some(shared) = shared() else { return };
    for folder in ["rec", "samples/trs", "samples/tpdb", "samples/rec-2017/REC", "samples/rec-2019/rec"] {
        for path in specs(&shared.join(folder)) {
            match Loader::new().own_terms(false).load(&path) {
                Ok(spec) => {
                    assert!(spec.warnings().is_empty(), "{}", spec.warnings());
                    assert!(spec.check(Priority::Specificity).summary().contains(" rule"));
                }
                Err(error) => {
                    let is_part = PARTS.iter().any(|part| path.ends_with(format!("rec/{part}.rec")));
                    assert!(is_part && error.message().contains("undeclared sort"), "{error}");
                }
            }
        }
    }
}

/// The long ones are not run here, but have the same terms as their namesakes.
#[test]
fn both_rec_dialects_agree_with_their_namesakes() {
    let Some(shared) = shared() else { return };
    let short = short_benchmarks(&shared);
    for path in specs(&shared.join("samples/rec-2017/REC")).chain(specs(&shared.join("samples/rec-2019/rec"))) {
        let (spec, name) = (Spec::load(&path).unwrap(), path.file_stem().unwrap().to_str().unwrap());
        if let Some((_, expected)) = short.iter().find(|(benchmark, _)| benchmark == name) {
            assert_eq!(&digest(&normal_forms(&spec, Priority::Specificity, spec.terms())), expected, "{name}");
        } else {
            let namesake = Spec::load(shared.join(format!("rec/{name}.rec"))).unwrap();
            assert!(spec.terms().eq(namesake.terms()), "{name}");
        }
    }
}
