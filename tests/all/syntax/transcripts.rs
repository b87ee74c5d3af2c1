//! The whole text of each error, warning and note. A file dropped in `transcripts/` is a test.
//!
//! A line `--- NAME` starts a file, which lasts for the rest of the transcript. A line `$ COMMAND` is run by `sh`, and is
//! followed by its stdout, its stderr and `[exit STATUS]`.

use std::path::Path;
use std::{env, fs};

use crate::support::command::{BINARY, Invocation};

fn replay(transcript: &Path) {
    let (text, folder) = (fs::read_to_string(transcript).unwrap(), tempfile::tempdir().unwrap());
    let path = format!("{}:{}", Path::new(BINARY).parent().unwrap().display(), env::var("PATH").unwrap());
    let mut lines = text.split_inclusive('\n').peekable();
    while let Some(heading) = lines.next() {
        let is_body = |line: &&str| !line.starts_with("--- ") && !line.starts_with("$ ");
        let body: String = std::iter::from_fn(|| lines.next_if(is_body)).collect();
        if let Some(name) = heading.strip_prefix("--- ") {
            let file = folder.path().join(name.trim_end());
            fs::create_dir_all(file.parent().unwrap()).unwrap();
            fs::write(file, body).unwrap();
            continue;
        }
        let mut shell = Invocation::of("sh").args(["-c", &heading["$ ".len()..]]);
        shell.command.current_dir(folder.path()).env("PATH", &path).env_remove("CLICOLOR_FORCE");
        let output = shell.run();
        let found = format!("{}{}[exit {}]\n", output.stdout, output.stderr, output.status);
        assert!(found == body, "{}: {heading}expected:\n{body}found:\n{found}", transcript.display());
    }
}

#[test]
fn each_command_prints_what_its_transcript_says() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/all/syntax/transcripts");
    let transcripts: Vec<_> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!transcripts.is_empty());
    transcripts.iter().for_each(|transcript| replay(transcript));
}

#[test]
fn colour_is_only_added_on_request() {
    let error = rwjit::Spec::parse("(VAR x) (RULES x -> a)").unwrap_err();
    assert!(error.render(true).contains('\x1b'));
    assert!(!error.render(false).contains('\x1b'));
    assert_eq!(error.message(), "<spec>:1:16: the left-hand side is the variable `x`");
}
