//! Runs every command in a `console` block of the README and the manual, and compares what it prints.
//!
//! A command follows `$ `, and goes on past a line that ends in `\` or `|`, and through a here-document. `sh` runs it
//! from the project's root, and the lines after it are its stdout, then its stderr. In those, `...` matches any text
//! within a line, and a line of only `...` matches any lines.

use std::fs;
use std::path::{Path, PathBuf};

use super::shell;

#[derive(PartialEq, Debug)]
struct Example {
    line: usize,
    command: String,
    output: Vec<String>,
}

fn examples(page: &str) -> Vec<Example> {
    let mut examples: Vec<Example> = Vec::new();
    let mut lines = page.lines().zip(1..);
    while let Some((fence, start)) = lines.find(|(line, _)| line.trim() == "```console") {
        let indent = &fence[..fence.len() - fence.trim_start().len()];
        let block = lines.by_ref().take_while(|(line, _)| line.trim() != "```");
        let mut block = block.map(|(line, number)| (line.strip_prefix(indent).unwrap_or(line), number));
        while let Some((text, line)) = block.next() {
            let Some(command) = text.strip_prefix("$ ") else {
                let example = examples.last_mut().filter(|example| example.line > start);
                example.unwrap_or_else(|| panic!("line {line} is output without a command")).output.push(text.into());
                continue;
            };
            let mut command = command.to_owned();
            while is_unfinished(&command) {
                command = format!("{command}\n{}", block.next().expect("the command ends within its block").0);
            }
            examples.push(Example { line, command, output: Vec::new() });
        }
    }
    examples
}

fn is_unfinished(command: &str) -> bool {
    let marker = command.split_once("<<").and_then(|(_, rest)| rest.split_whitespace().next());
    match marker.map(|marker| marker.trim_matches(['\'', '"'])) {
        Some(marker) => command.lines().last() != Some(marker),
        None => command.ends_with(['\\', '|']),
    }
}

/// Whether `items` is the `pieces` in order, with anything between one and the next.
fn fits<P, I>(pieces: &[&[P]], items: &[I], same: impl Fn(&P, &I) -> bool) -> bool {
    let equal = |piece: &[P], part: &[I]| piece.iter().zip(part).all(|(wanted, got)| same(wanted, got));
    let [first, middle @ .., last] = pieces else { return pieces[0].len() == items.len() && equal(pieces[0], items) };
    let Some((head, rest)) = items.split_at_checked(first.len()) else { return false };
    let Some((mut rest, tail)) = rest.len().checked_sub(last.len()).map(|end| rest.split_at(end)) else { return false };
    for piece in middle.iter().filter(|piece| !piece.is_empty()) {
        let Some(start) = rest.windows(piece.len()).position(|part| equal(piece, part)) else { return false };
        rest = &rest[start + piece.len()..];
    }
    equal(first, head) && equal(last, tail)
}

fn matches(expected: &[String], output: &str) -> bool {
    let pieces: Vec<_> = expected.split(|line| line == "...").collect();
    fits(&pieces, &output.lines().collect::<Vec<_>>(), |wanted, got| {
        let pieces: Vec<_> = wanted.trim_end().split("...").map(str::as_bytes).collect();
        fits(&pieces, got.trim_end().as_bytes(), u8::eq)
    })
}

fn pages() -> Vec<PathBuf> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let files = [root.to_owned(), root.join("docs"), root.join("specs")].into_iter().flat_map(fs::read_dir).flatten();
    files.map(|file| file.unwrap().path()).filter(|path| path.extension().is_some_and(|end| end == "md")).collect()
}

#[test]
fn every_command_prints_what_its_page_says() {
    let (mut faults, mut count) = (Vec::new(), 0);
    for page in pages() {
        for Example { line, command, output: expected } in examples(&fs::read_to_string(&page).unwrap()) {
            let output = shell(&command);
            let printed = output.stdout + &output.stderr;
            if !matches(&expected, &printed) {
                let (page, expected) = (page.display(), expected.join("\n"));
                faults.push(format!(
                    "{page}:{line}: $ {command}\n--- expected\n{expected}\n--- printed\n{printed:.3000}"
                ));
            }
            count += 1;
        }
    }
    assert!(count > 0, "no page shows a command");
    assert!(faults.is_empty(), "{} of {count} commands differ:\n\n{}", faults.len(), faults.join("\n"));
}

#[test]
fn commands_may_span_lines() {
    let page = "```sh\n$ no\n```\n  ```console\n  $ a \\\n    b\n  out\n  $ c <<'END'\n  $ d\n  END\n  ```\n$ no\n";
    let example = |line, command: &str, output: &[&str]| Example {
        line,
        command: command.into(),
        output: output.iter().map(|&line| line.into()).collect(),
    };
    assert_eq!(examples(page), [example(5, "a \\\n  b", &["out"]), example(8, "c <<'END'\n$ d\nEND", &[])]);
}

#[test]
fn dots_match_any_text_and_nothing_else_does() {
    let check = |expected: &str, output| matches(&expected.lines().map(String::from).collect::<Vec<_>>(), output);
    for (expected, output) in [("", ""), ("a...c", "abbc\n"), ("a\n...\nd", "a\nb\nc\nd"), ("...\nb...\n...", "b")] {
        assert!(check(expected, output), "{expected:?} on {output:?}");
    }
    for (expected, output) in [("", "a"), ("a", "ab"), ("a...c", "a\nc"), ("ab...bc", "abc"), ("a\n...\na", "a")] {
        assert!(!check(expected, output), "{expected:?} on {output:?}");
    }
}
