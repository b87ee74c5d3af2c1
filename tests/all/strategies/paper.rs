//! The examples of the two papers. The closure, table I and the analysis of a template are unit tests of `src/lazy/`.

use rwjit::Stage;
use rwjit::Strategy::{Innermost, Lazy, Outermost};

use super::{assert_gives, assert_never_ends, engine, options, textual, trace};

/// The patterns of figure 1. The paper gives only the first right-hand side.
const FIGURE_1: &str = "f(x,a,y) -> a  f(x,y,a) -> two  f(x,g(y,z),g(u,v)) -> three";

/// The system (E) of section 4.
const E: &str = "
    f(x,a,y) -> a  f(x,y,a) -> a  f(x,b(u,y),b(v,z)) -> h(b(y,a),g(x,a))
    g(x,a) -> x  h(b(x,a),a) -> a  h(x,a) -> g(a,x)";

#[test]
fn the_adaptive_strategy_ends_where_innermost_does_not() {
    let (rules, term) = ("f(x,a,y) -> y  f(x,y,a) -> a  c -> c", "f(c,f(a,a,a),a)");
    assert_eq!(trace(rules, &textual(Lazy), term), ["f(a,a,a) -> a", "f(c,a,a) -> a"]);
    assert_gives(rules, &textual(Lazy), term, "a", 2);
    assert_never_ends(rules, &textual(Innermost), term);
    // The paper's outermost run applies the second rule at once. Here that rule waits for the first.
    assert_eq!(trace(rules, &textual(Outermost), term), ["f(a,a,a) -> a", "f(c,a,a) -> a"]);
}

#[test]
fn the_adaptive_strategy_passes_over_the_leftmost_redex() {
    assert_gives("f(x,a,y) -> a  g(x,y) -> a  c -> c", &textual(Lazy), "f(c,g(a,a),c)", "a", 2);
}

#[test]
fn fcfcaac_takes_the_same_two_steps_under_each_strategy() {
    for strategy in [Innermost, Lazy, Outermost] {
        assert_eq!(trace(FIGURE_1, &textual(strategy), "f(c,f(c,a,a),c)"), ["f(c,a,a) -> a", "f(c,a,c) -> a"]);
    }
}

#[test]
fn fabaabaa_is_charged_and_traced_the_rewrite_that_analysis_saves() {
    let term = "f(a,b(a,a),b(a,a))";
    assert_gives(E, &textual(Lazy), term, "a", 3);
    let steps = ["f(a,b(a,a),b(a,a)) -> h(b(a,a),g(a,a))", "g(a,a) -> a", "h(b(a,a),a) -> a"];
    assert_eq!(trace(E, &textual(Lazy), term), steps);
}

/// Table I without the states that only accept a term (1, 5, 6 and 8), or in which the rule is certain (3 and 9).
#[test]
fn the_table_that_runs_is_table_i_less_the_states_that_read_nothing() {
    let expected = "\
state 0: read ε
    1: · f x a y
    2: · f x y a
    3: · f x g y z g u v
  f => accept-symbol 1
state 1: read 2
    1: f x · a y
    2: f x · y a
    3: f x · g y z g u v
  a => reduce 1
  g => accept-symbol 2
  ω => accept-term 3
state 2: read 3
    2: f x y · a
    3: f x g y z · g u v
  a => reduce 2
  g => reduce 3
state 3: read 3
    2: f x y · a
  a => reduce 2
";
    assert_eq!(engine(FIGURE_1, &textual(Lazy)).show(Stage::Table).unwrap(), expected);
}

/// After `f`, the goal for argument 1 depends on the fresh goals there, and argument 2 is on its own. A second `f`
/// announces the rule, and leaves the same state one level down.
#[test]
fn the_set_automaton_of_associativity_has_two_states() {
    let expected = "\
state 0: look at ε
  f => state 1 at ε, state 0 at 2
  * => state 0 at each argument
state 1: look at 1
    f(x,y)@1 → rule 1 at ε
  f => rule 1 at ε, state 1 at 1, state 0 at 1.2
  * => state 0 at each argument
";
    let engine = engine("f(f(x,y),z) -> f(x,f(y,z))", &options(Outermost));
    assert_eq!(engine.show(Stage::SetAutomaton).unwrap(), expected);
}
