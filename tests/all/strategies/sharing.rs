//! A copied argument, and a subterm that a rule has twice, are rewritten once.

use super::{BOTH, assert_gives, options};

#[test]
fn two_hundred_nested_copies_take_four_hundred_rewrites() {
    let rules = "twice(x) -> and(x,x)  and(true,y) -> y  and(false,y) -> false";
    for strategy in BOTH {
        assert_gives(rules, &options(strategy), "twice^200(true)", "true", 400);
    }
}

#[test]
fn equal_subterms_of_a_right_hand_side_are_one() {
    let rules = "f(0) -> true  f(s(n)) -> and(f(n),f(n))  and(true,y) -> y";
    for strategy in BOTH {
        assert_gives(rules, &options(strategy), "f(s^100(0))", "true", 201);
    }
}

#[test]
fn a_term_and_the_argument_that_it_becomes_share_their_result() {
    let rules = "f(x) -> pair(id(g(x)),g(x))  id(x) -> x  g(a) -> b  start -> f(id(a))";
    for strategy in BOTH {
        assert_gives(rules, &options(strategy), "start", "pair(b,b)", 5);
    }
}

#[test]
fn towers_are_normalised_and_compared_as_graphs() {
    let rules = "tower(0) -> a  tower(s(n)) -> pair(tower(n),tower(n))  eq(x,x) -> true  eq(x,y) -> false  id(x) -> x";
    for strategy in BOTH {
        assert_gives(rules, &options(strategy), "eq(tower(s^64(0)),id(tower(s^64(0))))", "true", 132);
        assert_gives(rules, &options(strategy), "eq(tower(s^64(0)),tower(s^63(0)))", "false", 130);
    }
}

#[test]
fn a_condition_shares_its_work_with_the_next_rule_and_with_the_right_hand_side() {
    let rules = "f(x) -> no | g(x) == a  f(x) -> c(g(x)) | g(x) == b  g(x) -> b";
    for strategy in BOTH {
        assert_gives(rules, &options(strategy), "f(a)", "c(b)", 2);
    }
}

#[test]
fn an_oriented_condition_binds_new_variables_and_tests_old_ones() {
    let rules = "f(x,y) -> z | split(x) -> pair(y,z)  split(x) -> pair(x,s(x))  id(x) -> x";
    for strategy in BOTH {
        assert_gives(rules, &options(strategy), "f(a,id(a))", "s(a)", 3);
        assert_gives(rules, &options(strategy), "f(a,id(b))", "f(a,b)", 2);
    }
}
