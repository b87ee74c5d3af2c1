//! Many terms: from stdin, as a co-process, on several threads, and through GNU parallel.

use std::io::{BufRead, BufReader, Write};

use serde_json::{Value, json};

use super::{ENGINES, SPEC, assert_contains, installed, numeral, shell};
use crate::support::command::rwjit;

fn records(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn a_bad_line_gets_its_error_and_the_others_still_run() {
    let output =
        rwjit(["-j1"]).spec(SPEC).args(["s(0)", "-", "0"]).stdin("plus(0,0)\n\nplus(0\ns(s(0))").run().exits(1);
    assert_eq!(output.stdout, "s(0)\n0\ns(s(0))\n0\n");
    assert_contains(&output.stderr, &["<stdin>:3:", "plus(0"]);
}

#[test]
fn with_json_every_line_has_a_record() {
    let lines = "a\\b\nplus(0)\nswap(0,0)\ns^3(0)\n";
    let output = rwjit(["--json", "--compact", "--max-steps=9"]).spec(SPEC).args(["-"]).stdin(lines).run().exits(3);
    let [escaped, bad, endless, fine] = &records(&output.stdout)[..] else { panic!("{output:?}") };
    assert_eq!(*escaped, json!({"normal_form": "a\\b"}));
    assert_contains(bad["error"].as_str().unwrap(), &["<stdin>:2:", "plus"]);
    assert_eq!((&endless["limit"], endless.get("normal_form")), (&json!("steps"), None));
    assert_eq!(*fine, json!({"normal_form": "s^3(0)"}));
    assert_eq!(output.stderr, "");
}

#[test]
fn a_co_process_gets_each_answer_before_it_asks_again() {
    for jobs in ["-j1", "-j3"] {
        let output = rwjit(["--json", jobs]).spec(SPEC).args(["-"]).run_with(|child| {
            let (questions, mut answers) =
                (child.stdin.as_mut().unwrap(), BufReader::new(child.stdout.as_mut().unwrap()));
            let mut ask = |question: &str| {
                questions.write_all(question.as_bytes()).unwrap();
                let mut answer = String::new();
                answers.read_line(&mut answer).unwrap();
                records(&answer).remove(0)
            };
            for n in 0..100 {
                assert_eq!(ask(&format!("plus(s({}),0)\n", numeral(n)))["normal_form"], numeral(n + 1));
            }
            assert!(ask("plus(\n")["error"].is_string());
            // Half a line that follows must not hold back the answer.
            assert_eq!(ask("s(0)\nplus(0,")["normal_form"], "s(0)");
            assert_eq!(ask("0)\n")["normal_form"], "0");
        });
        output.exits(1);
    }
}

#[test]
fn jobs_keep_the_order_and_add_up_the_rewrites() {
    // Short results among ones that are too long to be held, and a bad line.
    let size = |index: usize| if index % 50 == 7 { 100_000 + index } else { index % 13 + 1 };
    let mut input: String = (0..200).map(|index| format!("plus(s^{}(0),0)\n", size(index))).collect();
    input.insert_str(0, "plus(\n");
    let expected: String = (0..200).map(|index| numeral(size(index)) + "\n").collect();
    let rewrites: usize = (0..200).map(|index| size(index) + 1).sum();
    for engine in ENGINES {
        let output = rwjit([engine, "--jobs=4", "--stats"]).spec(SPEC).args(["-"]).stdin(input.clone()).run().exits(1);
        assert!(output.stdout == expected, "{engine}");
        assert_contains(&output.stderr, &[&format!("\nrewrites: {rewrites} in ")]);
    }
}

#[test]
fn jobs_share_the_memory() {
    let output = rwjit(["-j2", "--max-memory=32M"]).spec(SPEC).args(["grow(0)", "0"]).run().exits(3);
    assert_eq!(output.stdout, "0\n");
    assert_contains(&output.stderr, &["term 1:", "memory (16 MiB)", "2 jobs share"]);
}

#[test]
fn a_misspelling_is_pointed_out_once() {
    let output = rwjit(["-j2"]).spec(SPEC).args(["-"]).stdin("tmies(0,0)\n".repeat(50)).run().exits(0);
    assert_eq!(output.stderr.matches("warning").count(), 1, "{}", output.stderr);
}

#[test]
fn memory_stays_flat_over_many_lines() {
    let lines = "times(s^9(0),pair(a,b))\n".repeat(1000);
    let output = rwjit(["--compact"]).spec(SPEC).args(["-"]).run_with(|child| {
        let status = format!("/proc/{}/status", child.id());
        let (questions, mut answers) =
            (child.stdin.as_mut().unwrap(), BufReader::new(child.stdout.as_mut().unwrap()).lines());
        let mut kib_after = |rounds| {
            for _ in 0..rounds {
                questions.write_all(lines.as_bytes()).unwrap();
                assert_eq!(answers.by_ref().take(1000).count(), 1000);
            }
            let status = std::fs::read_to_string(&status).ok()?;
            status
                .lines()
                .find_map(|line| line.strip_prefix("RssAnon:"))?
                .split_whitespace()
                .next()?
                .parse::<usize>()
                .ok()
        };
        if let (Some(early), Some(late)) = (kib_after(20), kib_after(100)) {
            assert!(late < early + 2048, "{early} KiB grew to {late} KiB");
        }
    });
    output.exits(0);
}

/// The recipe of `docs/cli.md`, in which `:` is this machine, reached without ssh.
#[test]
fn gnu_parallel_spreads_a_batch_over_logins() {
    if !installed("parallel") {
        return;
    }
    let home = tempfile::tempdir().unwrap();
    let output = shell(&format!(
        "seq 300 | sed 's/.*/plus(s^3(0),s^&(0))/' | PARALLEL_HOME={} parallel --pipe --keep-order --block 1k \
         --sshlogin 2/: --basefile specs/peano.trs rwjit --json --compact specs/peano.trs -",
        home.path().display()
    ));
    let expected: Vec<_> = (4..304).map(|n| json!({"normal_form": format!("s^{n}(0)")})).collect();
    assert_eq!(records(&output.exits(0).stdout), expected);
}
