//! What each strategy rewrites, and what it leaves alone.

use rwjit::Strategy::{Innermost, Lazy, Outermost};

use super::{BOTH, assert_gives, assert_never_ends, options, textual, trace};
use crate::support::command::rwjit;

const LISTS: &str = "
    from(n) -> cons(n,from(s(n)))  take(0,y) -> nil  take(s(n),cons(x,y)) -> cons(x,take(n,y))
    if(true,x,y) -> x  if(false,x,y) -> y  loop -> loop";

#[test]
fn an_infinite_list_and_an_untaken_branch_end() {
    for strategy in BOTH {
        assert_gives(LISTS, &options(strategy), "take(s(s(0)),from(0))", "cons(0,cons(s(0),nil))", 5);
        assert_gives(LISTS, &options(strategy), "if(true,a,loop)", "a", 1);
        assert_never_ends(LISTS, &options(strategy), "if(false,a,loop)");
    }
    assert_never_ends(LISTS, &options(Innermost), "if(true,a,loop)");
}

#[test]
fn a_spec_may_ask_for_the_outermost_strategy() {
    let spec = format!("(STRATEGY OUTERMOST) (VAR n x y) (RULES {LISTS})");
    assert_eq!(rwjit(["--max-steps", "99"]).spec(spec).args(["if(true,a,loop)"]).run().exits(0).stdout, "a\n");
}

#[test]
fn a_rule_that_waits_rewrites_only_what_the_higher_one_needs() {
    let rules = "f(a,y) -> 1  f(x,y) -> 2  id(x) -> x  stuck(a,y) -> a  loop -> loop";
    for strategy in BOTH {
        assert_gives(rules, &options(strategy), "f(id(b),loop)", "2", 2);
        assert_gives(rules, &options(strategy), "f(id(a),loop)", "1", 2);
        assert_gives(rules, &options(strategy), "f(id(c(loop)),loop)", "2", 2);
        assert_gives(rules, &options(strategy), "f(stuck(b,loop),loop)", "2", 1);
        assert_never_ends(rules, &options(strategy), "f(loop,a)");
    }
}

#[test]
fn a_rule_that_is_certain_makes_no_argument_needed() {
    for strategy in BOTH {
        assert_gives("f(a,y) -> 1  f(x,b) -> 2  loop -> loop", &textual(strategy), "f(a,loop)", "1", 1);
    }
}

#[test]
fn the_table_reads_left_to_right_and_the_set_automaton_as_priority_needs() {
    let first_needs_less = "f(x,a) -> 1  f(b,b) -> 2  loop -> loop";
    assert_gives(first_needs_less, &textual(Outermost), "f(loop,a)", "1", 1);
    assert_never_ends(first_needs_less, &textual(Lazy), "f(loop,a)");
    let first_fails_further_on = "f(a,b) -> 1  f(x,c) -> 2  loop -> loop";
    assert_gives(first_fails_further_on, &textual(Outermost), "f(loop,c)", "2", 1);
    assert_never_ends(first_fails_further_on, &textual(Lazy), "f(loop,c)");
}

#[test]
fn delayed_rules_are_strict_under_outermost_only() {
    let rules = "dup(x,y) -> pair(x,x)  cond(x,y) -> x | x == a  same(x,x,y) -> x  id(x) -> x  loop -> loop";
    for (term, normal_form, rewrites) in
        [("dup(a,loop)", "pair(a,a)", 1), ("cond(a,loop)", "a", 1), ("same(a,id(a),loop)", "a", 2)]
    {
        assert_gives(rules, &options(Lazy), term, normal_form, rewrites);
        assert_never_ends(rules, &options(Outermost), term);
    }
}

#[test]
fn outermost_applies_a_non_linear_rule_at_once_if_the_terms_are_the_same_already() {
    let rules = "eq(x,x) -> true  eq(x,y) -> false  id(x) -> x  loop -> loop";
    assert_gives(rules, &options(Outermost), "eq(c(s^3(loop)),c(s^3(loop)))", "true", 1);
    for strategy in BOTH {
        assert_gives(rules, &options(strategy), "eq(s(id(s(0))),s(s(0)))", "true", 2);
        assert_gives(rules, &options(strategy), "eq(s(id(s(0))),s(0))", "false", 2);
    }
}

#[test]
fn outermost_prefers_an_outer_rule_that_matches_a_defined_symbol() {
    let rules = "f(g(b)) -> outer  g(b) -> inner  h(a) -> g(b)  k(a) -> b  id(x) -> x";
    for (term, rewrites) in [("f(g(b))", 1), ("f(h(a))", 2), ("f(g(k(a)))", 2), ("f(id(g(id(b))))", 3)] {
        assert_gives(rules, &options(Outermost), term, "outer", rewrites);
        assert_gives(rules, &options(Lazy), term, "f(inner)", rewrites);
    }
}

#[test]
fn outermost_rewrites_an_inner_redex_before_what_lies_in_it() {
    assert_gives("f(g(b)) -> 1  g(x) -> c  loop -> loop", &options(Outermost), "f(g(loop))", "f(c)", 1);
}

#[test]
fn a_defined_symbol_that_is_stuck_is_matched() {
    for strategy in BOTH {
        assert_gives("f(g(x)) -> x  g(a) -> b  id(x) -> x", &options(strategy), "f(id(g(c)))", "c", 2);
    }
}

#[test]
fn associativity_is_applied_from_the_top() {
    let steps = ["f(f(f(a,b),c),d) -> f(f(a,b),f(c,d))", "f(f(a,b),f(c,d)) -> f(a,f(b,f(c,d)))"];
    assert_eq!(trace("f(f(x,y),z) -> f(x,f(y,z))", &options(Outermost), "f(f(f(a,b),c),d)"), steps);
}

#[test]
fn analysis_ends_on_rules_that_do_not() {
    let rules = "grow(x) -> grow(pair(x,x))  ping -> pong  pong -> ping  deep(x) -> head(deep(x))  head(c(x)) -> x";
    for strategy in BOTH {
        for term in ["grow(a)", "ping", "deep(a)"] {
            assert_never_ends(rules, &options(strategy), term);
        }
    }
}
