//! What the arguments mean, bad usage, and the help.

use super::{SPEC, assert_contains, shell};
use crate::support::command::rwjit;

const MINUS: &str = "(VAR x y) (RULES -(x, 0) -> x  -(s(x), s(y)) -> -(x, y)  -1 -> p(0)  --(x) -> x  check -> match)";

#[test]
fn a_term_may_start_with_a_hyphen_and_options_may_follow_it() {
    let terms = ["-(s^5(0),s(0))", "-1", "--(0)", "--compact", "-x(0)", "--", "-y"];
    assert_eq!(rwjit(["-O0"]).spec(MINUS).args(terms).run().exits(0).stdout, "s^4(0)\np(0)\n0\n-x(0)\n-y\n");
    let matched = rwjit(["match"]).spec(MINUS).args(["-(0,0)", "--json"]).run().exits(0);
    assert_eq!(matched.stdout, "{\"position\":[],\"rule\":1}\n");
}

#[test]
fn only_the_first_word_can_be_a_command() {
    assert_eq!(rwjit(["--engine", "arm"]).spec(MINUS).args(["check", "help"]).run().exits(0).stdout, "match\nhelp\n");
    let converted = rwjit(["--priority", "textual", "convert", "--to", "ari"]).spec(MINUS).run().exits(0);
    assert_contains(&converted.stdout, &["(format TRS)"]);
}

#[test]
fn bad_usage_exits_2_and_names_the_argument() {
    let cases: [(&[&str], &str); 9] = [
        (&["--frobnicate"], "--frobnicate"),
        (&["--strategy", "eager"], "innermost, lazy, outermost"),
        (&["--max-memory", "lots"], "512M"),
        (&["--max-steps", "-1"], "-1"),
        (&["--timeout", "0"], "above 0"),
        (&["--jobs", "0"], "--jobs"),
        (&["show"], "--stage"),
        (&["show", "--stage", "arm", "--dot"], "set-automaton"),
        (&["match"], "<TERM>"),
    ];
    for (arguments, mention) in cases {
        let output = rwjit(arguments).spec(SPEC).run().exits(2);
        assert_contains(&output.stderr, &[mention]);
        assert_eq!(output.stdout, "");
    }
    assert_contains(&shell("rwjit").exits(2).stderr, &["Usage:"]);
}

#[test]
fn a_missing_spec_exits_1() {
    assert_contains(&rwjit(["no-such-spec.trs", "a"]).run().exits(1).stderr, &["no-such-spec.trs"]);
}

#[test]
fn without_terms_the_specs_own_are_rewritten() {
    let spec = "REC-SPEC A\nSORTS S\nCONS a : -> S\n b : -> S\nOPNS f : S -> S\nVARS\nRULES f(a) -> b\nEVAL f(a)\n f(b)\nEND-SPEC";
    assert_eq!(rwjit(["-j2"]).spec(spec).run().exits(0).stdout, "b\nf(b)\n");
    assert_eq!(rwjit(["-j2"]).spec(spec).args(["a"]).run().exits(0).stdout, "a\n");
    let none = rwjit(["-j2"]).spec(SPEC).run().exits(0);
    assert_eq!(none.stdout, "");
    assert_contains(&none.stderr, &["no terms"]);
}

#[test]
fn match_reads_a_term_of_several_lines_from_stdin() {
    let output = rwjit(["match"]).spec(SPEC).args(["-"]).stdin("pair(0,\n\n  s(plus(0,0)))\n").run().exits(0);
    assert!(
        output.stdout.starts_with("2.1  rule 1  ") && output.stdout.ends_with(":3: plus(0,y) -> y\n"),
        "{output:?}"
    );
    assert_contains(
        &rwjit(["match"]).spec(SPEC).args(["-"]).stdin("pair(0,\n\n,)").run().exits(1).stderr,
        &["<stdin>:3:1"],
    );
}

#[test]
fn help_version_completions_and_man_pages() {
    assert_contains(&shell("rwjit --help").exits(0).stdout, &["Examples:", "--max-memory", "derive", "Exit status"]);
    assert_eq!(shell("rwjit --version").exits(0).stdout, format!("rwjit {}\n", env!("CARGO_PKG_VERSION")));
    for name in ["bash", "zsh", "fish"] {
        assert_contains(&rwjit(["completions", name]).run().exits(0).stdout, &["strategy", "outermost"]);
    }
    assert_contains(&shell("rwjit man").exits(0).stdout, &[".TH rwjit 1", r"\-\-max\-steps"]);
    let folder = tempfile::tempdir().unwrap();
    rwjit(["man", "--output"]).args([folder.path()]).run().exits(0);
    assert_contains(&std::fs::read_to_string(folder.path().join("rwjit-derive.1")).unwrap(), &[r"\-\-goal"]);
}
