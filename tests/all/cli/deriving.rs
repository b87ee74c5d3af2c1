//! What `rwjit derive` prints.

use std::io::{BufRead, BufReader};

use serde_json::{Value, json};

use super::assert_contains;
use crate::support::command::{Invocation, rwjit};

/// From `f(a)`, `done` costs 10 by rule 2, and 2 + 3 by way of `f(b)`.
const WEIGHTED: &str = r"(format TRS) (fun a 0) (fun b\ 0) (fun f 1) (fun done 0)
(rule a b\ :cost 2) (rule (f a) done :cost 10) (rule (f b\) done :cost 3)";

fn derive(arguments: &[&str]) -> Invocation {
    rwjit(["derive"]).spec(WEIGHTED).args(arguments)
}

#[test]
fn each_step_has_its_position_rule_and_cost() {
    let cheapest = "1     rule 1  cost 2  a -> b\\\nroot  rule 3  cost 3  f(b\\) -> done\ntotal cost 5\n";
    assert_eq!(derive(&["f(a)", "--goal", "done"]).run().exits(0).stdout, cheapest);
    let all = derive(&["-", "--goal", "done", "--all", "--stats"]).stdin("f(a)").run().exits(0);
    assert_eq!(all.stdout, format!("{cheapest}\nroot  rule 2  cost 10  f(a) -> done\ntotal cost 10\n"));
    assert_contains(&all.stderr, &["rewrites: 3 in ", "triples"]);
    assert_eq!(derive(&["a", "--goal", "a"]).run().exits(0).stdout, "total cost 0\n");
}

#[test]
fn a_trace_adds_the_term_after_each_step() {
    let plain = derive(&["f(a)", "--goal", "done", "--trace"]).run().exits(0);
    assert_eq!(plain.stdout.lines().skip(1).step_by(2).collect::<Vec<_>>(), ["    = f(b\\)", "    = done"]);
    let record = derive(&["f(a)", "--goal", "done", "--trace", "--json"]).run().exits(0).stdout;
    let steps = json!([{"position": [1], "rule": 1, "term": "f(b\\)"}, {"position": [], "rule": 3, "term": "done"}]);
    assert_eq!(serde_json::from_str::<Value>(&record).unwrap(), json!({"cost": 5, "steps": steps}));
}

#[test]
fn no_derivation_exits_1() {
    for all in ["--all", "--json"] {
        let output = derive(&["done", "--goal", "-a", all]).run().exits(1);
        assert_eq!(output.stdout, "");
        assert_contains(&output.stderr, &["no derivation"]);
    }
    derive(&["-", "--goal", "-"]).run().exits(2);
}

#[test]
fn endless_derivations_stream_until_the_pipe_closes() {
    let run = rwjit(["derive", "--all", "--json"]).spec("(VAR x) (RULES c -> m(c)  f(x) -> done)");
    let output = run.args(["f(c)", "--goal", "done"]).run_with(|child| {
        let lines = BufReader::new(child.stdout.take().unwrap()).lines().take(5);
        let costs = lines.map(|line| serde_json::from_str::<Value>(&line.unwrap()).unwrap()["cost"].as_u64().unwrap());
        assert_eq!(costs.collect::<Vec<_>>(), [1, 2, 3, 4, 5]);
    });
    output.exits(0);
}
