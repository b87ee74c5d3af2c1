//! Each pass does what its page says: the flow has the effect, and lacks it when the pass is off.

use std::collections::HashMap;

use rwjit::{Priority, Stage};

use super::{flow, native, rewrite, show, spec};

const LISTS: &str = "conc(nil,m) -> m  conc(cons(x,l),m) -> cons(x,conc(l,m))
                     last(cons(x,nil)) -> x  last(cons(x,cons(y,l))) -> last(cons(y,l))";

/// Checks that `sign` is in the flow of `name` that many times with `pass`, and another number of times without.
#[track_caller]
fn effect(pass: &str, rules: &str, name: &str, sign: &str, times: usize) {
    let spec = spec(rules);
    let (with, without) = (flow(&spec, &native(), name), flow(&spec, &native().without_pass(pass), name));
    assert_eq!(with.matches(sign).count(), times, "{with}");
    assert_ne!(without.matches(sign).count(), times, "{without}");
}

#[test]
fn floating_values_give_the_papers_rules_for_let_with_no_pass() {
    let rules = "f(c(x,y,z),a) -> g(k(a),x,x)  f(c(x,y,z),b) -> x";
    let function = flow(&spec(rules), &native().optimize(false), "f");
    // A constant is propagated, and two bindings of `x` are one value, which is written where it is used.
    assert!(function.contains("return g(k(a), v0.1, v0.1)") && function.contains("return v0.1\n"), "{function}");
    // `y` and `z` are dead.
    assert!(!function.contains("v0.2") && !function.contains("v0.3"), "{function}");
}

#[test]
fn a_condition_and_its_complement_are_computed_once() {
    let rules = format!(
        "{LISTS}  not(true) -> false  not(false) -> true
         f(l) -> yes | last(l) == true
         f(l) -> pair(last(l)) | not(last(l)) == true"
    );
    let spec = spec(&rules);
    let calls = |options| flow(&spec, &options, "f").matches("call last").count();
    assert_eq!(calls(native().without_pass("inline")), 1);
    assert_eq!(calls(native().without_pass("inline").without_pass("simplify")), 3);
}

#[test]
fn tests_of_one_position_are_interleaved_into_one_switch() {
    let spec = spec(
        "f(a,x) -> 1  f(x,d) -> 2  f(b,x) -> 3  f(c,x) -> 4  g(x) -> 1 | x == a  g(x) -> 2 | x == b  g(x) -> k(x)",
    );
    assert_eq!(flow(&spec, &native().without_pass("lookups"), "g").matches("switch").count(), 1);
    assert_eq!(
        flow(&spec, &native().without_pass("lookups").without_pass("simplify"), "g").matches("switch").count(),
        2
    );
}

/// Whether some path from `block` tests a value that is in `tested`, or one twice.
fn tests_twice(exits: &HashMap<&str, &str>, block: &str, tested: &[&str]) -> bool {
    let words: Vec<&str> = exits[block].split([' ', ',', '(']).collect();
    let on = (words[0] == "switch").then_some(words[1]);
    let tested_now: Vec<&str> = tested.iter().copied().chain(on).collect();
    on.is_some_and(|on| tested.contains(&on))
        || words.iter().any(|next| exits.contains_key(next) && tests_twice(exits, next, &tested_now))
}

#[test]
fn no_path_through_a_cellular_automaton_tests_a_position_twice() {
    let mut random = fastrand::Rng::with_seed(1);
    let numeral = |count: usize| format!("{}0{}", "s(".repeat(count), ")".repeat(count));
    // As in Langton's loops: a sorted table of neighbourhoods, one row with a variable, and a rule for all the rest.
    let mut rows: Vec<[usize; 5]> = (0..120).map(|_| [3, 8, 3, 8, 8].map(|states| random.usize(..states))).collect();
    rows.sort_unstable();
    let rule = |row: &[usize; 5]| format!("cell({}) -> {}\n", row.map(numeral).join(","), numeral(row[3] ^ row[4]));
    let table: String = rows.iter().map(rule).collect();
    let spec = spec(&format!("cell(0,s^7(0),0,0,0) -> 0  cell(0,x,0,0,0) -> s(0)  {table}  cell(v,w,x,y,z) -> x"));
    let repeats = |options| {
        let text = flow(&spec, &options, "cell");
        assert!(!text.contains("call"), "{text}");
        let (mut exits, mut block) = (HashMap::new(), "entry");
        for line in text.lines().skip(1) {
            match line.strip_prefix("    ") {
                Some(step) => _ = exits.insert(block, step),
                None => block = line.trim().split([':', '(']).next().unwrap(),
            }
        }
        tests_twice(&exits, "entry", &[])
    };
    for priority in [Priority::Specificity, Priority::Textual] {
        assert!(!repeats(native().priority(priority)));
        assert!(!repeats(native().priority(priority).without_pass("numerals")));
        assert!(repeats(native().priority(priority).without_pass("matches")));
    }
}

#[test]
fn code_stays_linear_where_a_decision_tree_would_explode() {
    let lines = |rules: usize| {
        let row = |rule: usize| {
            (0..2 * rules).map(|at| if at / 2 == rule { "a".into() } else { format!("x{at}") }).collect::<Vec<_>>()
        };
        let variables: Vec<String> = (0..2 * rules).map(|at| format!("x{at}")).collect();
        let text: String = (0..rules).rev().map(|rule| format!("f({}) -> hit{rule}\n", row(rule).join(","))).collect();
        let spec =
            rwjit::Spec::parse(&format!("(VAR {}) (RULES {text} g(a) -> b  g(b) -> a)", variables.join(" "))).unwrap();
        show(&spec, &native().priority(Priority::Textual), Stage::Flow).lines().count()
    };
    assert!(lines(60) <= 2 * lines(30));
}

#[test]
fn tail_calls_become_loops_also_between_two_symbols() {
    effect("loops", LISTS, "last", "call", 0);
    effect(
        "loops",
        "even(nil) -> true  even(cons(x,l)) -> odd(l)  odd(nil) -> false  odd(cons(x,l)) -> even(l)",
        "even",
        "call",
        0,
    );
}

#[test]
fn recursion_under_a_constructor_fills_a_hole_also_through_a_helper() {
    effect("holes", LISTS, "conc", "call", 0);
    let filter =
        "keep(nil) -> nil  keep(cons(x,l)) -> if(x,x,l)  if(true,x,l) -> cons(x,keep(l))  if(false,x,l) -> keep(l)";
    effect("holes", filter, "keep", "call", 0);
}

#[test]
fn a_constructor_that_is_only_matched_is_never_built() {
    effect("inline", "f(x,y) -> first(pair(x,y))  first(pair(x,y)) -> x", "f", "pair(", 0);
}

#[test]
fn a_constant_argument_decides_the_first_turns_of_a_recursion() {
    effect("inline", &format!("{LISTS}  f(l) -> last(conc(cons(a,cons(b,nil)),l))"), "f", "call conc", 0);
}

#[test]
fn a_recursion_does_not_build_what_it_takes_apart_next() {
    let rules = "size(one) -> s(0)  size(both(x,y)) -> add(size(x),size(y))  size(twice(x)) -> size(both(x,x))
                 add(0,y) -> y  add(s(x),y) -> s(add(x,y))";
    let options = native().without_pass("inline");
    assert!(flow(&spec(rules), &options, "size").contains("never allocates"));
    assert!(!flow(&spec(rules), &options.without_pass("specialise"), "size").contains("never allocates"));
}

#[test]
fn a_result_that_is_only_tested_is_never_made() {
    let rules = "empty(nil) -> true  empty(cons(x,l)) -> false  f(l) -> k(l) | empty(l) == true  f(l) -> j(l)";
    effect("thread", rules, "f", "switch", 1);
}

#[test]
fn a_tuple_that_is_taken_apart_again_returns_in_registers() {
    let rules = "unzip(nil) -> pair(nil,nil)  unzip(cons(x,l)) -> pair(cons(x,second(unzip(l))),first(unzip(l)))
                 first(pair(x,y)) -> x  second(pair(x,y)) -> y";
    let spec = spec(rules);
    assert!(!flow(&spec, &native(), "unzip'").contains("pair("));
    assert!(flow(&spec, &native().without_pass("tuples"), "unzip").contains("return pair(cons("));
}

#[test]
fn a_symbol_over_constants_is_a_look_up_without_branches() {
    effect("lookups", "xor(0,y) -> y  xor(1,0) -> 1  xor(1,1) -> 0", "xor", "switch", 0);
}

#[test]
fn analysis_finds_results_and_effects_without_sorts_in_the_open_world() {
    let rules = "all(nil) -> true  all(cons(true,l)) -> all(l)  all(l) -> false
                 f(l) -> yes | all(l) == true  f(l) -> no | all(l) == false";
    let open = native().without_pass("speculate").without_pass("inline");
    let (with, without) = (flow(&spec(rules), &open, "f"), flow(&spec(rules), &open.without_pass("effects"), "f"));
    assert!(with.starts_with("f(v0: term) -> word  ; never allocates") && !with.contains("return f("), "{with}");
    assert!(without.starts_with("f(v0: term) -> term\n") && without.contains("return f("), "{without}");
}

#[test]
fn the_closed_world_builds_no_stuck_term() {
    effect("speculate", LISTS, "last", "return last(", 0);
}

#[test]
fn a_nullary_symbol_is_computed_once_and_counted_each_time() {
    // Without its cache, `d60` takes 2^60 steps.
    let levels: String = (0..60)
        .map(|level| format!("d{0} -> first(d{level},e{level})  e{0} -> first(e{level},d{level})\n", level + 1))
        .collect();
    let spec =
        spec(&format!("{LISTS} {levels} first(x,y) -> x  d0 -> conc(cons(a,nil),nil)  e0 -> conc(cons(b,nil),nil)"));
    // Level 0 takes 3 rewrites, and each other 2 more than twice the one below: 5 * 2^n - 2.
    assert_eq!(rewrite(&spec, &native().count(true), "d60"), ("cons(a,nil)".into(), 5 * (1 << 60) - 2));
}

#[test]
fn a_whole_right_hand_side_has_one_heap_check() {
    let clif = show(&spec("f(x,y) -> a(b(x,y),c(y,x),d(x,x))"), &native().without_pass("tuples"), Stage::Clif);
    assert_eq!(clif.matches("call_indirect").count(), 1, "{clif}");
}
