//! The two tables: sharing, size, and drawings.

use rwjit::Stage;
use rwjit::Strategy::Lazy;

use super::{BOTH, assert_gives, engine, options, textual};

#[test]
fn equal_states_are_shared() {
    let table = engine("f(x,y,a) -> 1  f(b,b,b) -> 2  f(c,c,b) -> 3", &textual(Lazy)).show(Stage::Table).unwrap();
    // After b or c and then anything else, or after any other first argument, only rule 1 is left to read 3.
    assert_eq!(table.matches("read 3\n    1: f x y · a\n  a => reduce 1\n").count(), 1, "{table}");
    assert_eq!(table.matches("state").count(), 7, "{table}");
}

/// Rule `i` wants `a` at argument `i` and `b` at the last, so a full table has a state for each subset of the rules.
fn exponential(width: usize) -> String {
    let rule = |wanted: usize| {
        let arguments: Vec<_> =
            (0..width).map(|index| if index == wanted { "a".into() } else { format!("x{index}") }).collect();
        format!("f({},b) -> r{wanted} ", arguments.join(","))
    };
    let variables: String = (0..width).map(|index| format!("x{index} ")).collect();
    format!("{}) (VAR {variables}", (0..width).map(rule).collect::<String>())
}

#[test]
fn a_table_that_would_explode_is_built_only_where_it_is_used() {
    let (rules, term) = (exponential(60), format!("f({}b)", "c,a,".repeat(30)));
    for strategy in BOTH {
        assert_gives(&rules, &options(strategy), &term, "r1", 1);
    }
    let mut engine = engine(&rules, &options(Lazy));
    assert_eq!(engine.matches(&engine.spec().parse_term(&term).unwrap()).unwrap().len(), 30);
}

#[test]
fn the_listing_of_such_a_table_is_cut_short_and_says_so() {
    // Each state of the set automaton has a transition for each defined symbol.
    let many: String = (0..1000).map(|index| format!("f{index}(c{index}) -> a ")).collect();
    for (stage, rules) in [(Stage::Table, exponential(24)), (Stage::SetAutomaton, many)] {
        let text = engine(&rules, &options(Lazy)).show(stage).unwrap();
        assert!(text.len() < 8 << 20 && text.lines().last().unwrap().contains("left out"), "{stage:?}");
    }
}

#[test]
fn symbols_far_apart_in_the_signature_share_a_row() {
    let filler: String = (0..2000).map(|index| format!("k{index} -> a ")).collect();
    let rules = format!("f(a) -> 1 {filler} f(b) -> 2  f(x) -> 3");
    for strategy in BOTH {
        assert_gives(&rules, &options(strategy), "t(f(b),f(k7),f(c),f(1),f(b))", "t(2,1,3,3,2)", 6);
    }
}

#[test]
fn a_drawing_escapes_names_and_declares_each_node_that_it_uses() {
    let engine = engine(r"a\b(g(x),c) -> x  a\b(x,x) -> c  g(c) -> c", &options(Lazy));
    for stage in [Stage::Table, Stage::SetAutomaton] {
        let drawing = engine.draw(stage).unwrap();
        assert!(
            drawing.starts_with("digraph") && drawing.ends_with("}\n") && drawing.contains(r#""a\\b"#),
            "{drawing}"
        );
        let arrows: Vec<Vec<&str>> = drawing.lines().map(|line| line.split_whitespace().collect()).collect();
        let mut ends =
            arrows.iter().filter(|words| words.get(1) == Some(&"->")).flat_map(|words| [words[0], words[2]]).peekable();
        assert!(ends.peek().is_some() && ends.all(|node| drawing.contains(&format!("\n  {node} ["))), "{drawing}");
    }
}
