//! `rwjit derive`, as a user runs it.

use std::io::{BufRead, BufReader};

use serde_json::{Value, json};

use crate::support::command::{Invocation, rwjit};

const ENDLESS: &str = "(RULES c -> m(c)  m(c) -> a  m(a) -> r  m(z) -> z)";

fn paper(arguments: &[&str]) -> Invocation {
    rwjit(["derive", "specs/increment.ari"]).args(arguments)
}

fn records(stdout: &str) -> Vec<Value> {
    stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn it_prints_each_step_and_the_total() {
    let output = paper(&["+(c,i(d))", "--goal", "r", "--trace"]).run().exits(0);
    let lines: Vec<_> =
        output.stdout.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    assert_eq!(lines[..4], ["1 rule 6 cost 3 c -> d", "= +(d,i(d))", "2.1 rule 5 cost 1 d -> r", "= +(d,i(r))"]);
    assert_eq!((lines.len(), &*lines[8], &*output.stderr), (9, "total cost 11", ""));
}

#[test]
fn json_counts_positions_and_rules_from_1() {
    let output = paper(&["-", "--goal", "r", "--json"]).stdin("(+ c (i d))\n").run().exits(0);
    let steps = [(json!([1]), 6), (json!([2, 1]), 5), (json!([2]), 4), (json!([]), 2)];
    let [record] = &records(&output.stdout)[..] else { panic!("{}", output.stdout) };
    let printed = record["steps"].as_array().unwrap().iter();
    let printed: Vec<_> = printed.map(|step| (step["position"].clone(), step["rule"].as_u64().unwrap())).collect();
    assert_eq!((&record["cost"], &printed[..]), (&json!(11), &steps[..]));
}

#[test]
fn all_gives_a_record_for_each_and_stats_the_sizes() {
    let output = paper(&["+(c,i(d))", "--goal", "r", "--json", "--all", "--stats"]).run().exits(0);
    assert_eq!(records(&output.stdout).iter().map(|record| record["cost"].clone()).collect::<Vec<_>>(), [11, 11, 13]);
    assert!(output.stderr.contains("triples generated: "), "{}", output.stderr);
}

#[test]
fn all_streams_until_the_pipe_closes() {
    let term = format!("{}d{}", "+(c,i(".repeat(200), "))".repeat(200));
    let output = paper(&[&term, "--goal", "r", "--json", "--all"]).run_with(|child| {
        for line in BufReader::new(child.stdout.take().unwrap()).lines().take(3) {
            assert!(line.unwrap().starts_with(r#"{"cost":2001,"#));
        }
    });
    assert_eq!(output.stderr, "");
}

#[test]
fn no_derivation_is_status_1() {
    for all in [&[][..], &["--all"]] {
        let output = paper(&["d", "--goal", "c"]).args(all).run().exits(1);
        assert!(output.stdout.is_empty() && output.stderr.contains("no derivation"), "{output:?}");
    }
}

#[test]
fn a_search_names_its_cause() {
    let output = rwjit(["derive"]).spec(ENDLESS).args(["c", "--goal", "r"]).run().exits(0);
    assert!(output.stdout.ends_with("total cost 4\n"), "{output:?}");
    assert!(output.stderr.contains("rule 1 ") && output.stderr.contains("c -> m(c)"), "{output:?}");
}

#[test]
fn a_search_that_is_cut_short_denies_nothing() {
    for (flag, value, word) in
        [("--max-steps", "100", "steps"), ("--timeout", "0.05", "time"), ("--max-memory", "4M", "memory")]
    {
        let output = rwjit(["derive"]).spec(ENDLESS).args(["c", "--goal", "z", flag, value]).run().exits(3);
        let names_all = [word, flag, "c -> m(c)"].iter().all(|part| output.stderr.contains(part));
        assert!(names_all && !output.stderr.contains("no derivation") && output.stdout.is_empty(), "{output:?}");
    }
}

#[test]
fn ctrl_c_stops_a_search() {
    let search = rwjit(["derive"]).spec(ENDLESS).args(["c", "--goal", "z"]);
    let output = search.run_with(|child| {
        // The note comes when the search starts.
        BufReader::new(child.stderr.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
        Invocation::of("sh").args(["-c", &format!("kill -INT {}", child.id())]).run().exits(0);
    });
    output.exits(130);
}

#[test]
fn a_total_may_pass_64_bits() {
    let spec = format!("(format TRS) (fun a 0) (fun b 0) (fun f 2) (rule a b :cost {})", u64::MAX);
    let output = rwjit(["derive", "--json"]).spec(spec).args(["f(a,a)", "--goal", "f(b,b)"]).run().exits(0);
    assert!(output.stdout.starts_with(&format!(r#"{{"cost":{},"#, 2 * u128::from(u64::MAX))), "{output:?}");
}
