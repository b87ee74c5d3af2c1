//! `rwjit match`.

use rwjit::Engine;
use rwjit::Strategy::Innermost;

use super::{engine, options};

/// Each position with its rule, and the symbols inspected.
pub fn matches(engine: &mut Engine, term: &str) -> (Vec<(Vec<u32>, usize)>, u64) {
    engine.take_stats();
    let found = engine.matches(&engine.spec().parse_term(term).unwrap()).unwrap();
    (
        found.iter().map(|found| (found.position().to_vec(), found.rule())).collect(),
        engine.stats().inspections().unwrap(),
    )
}

#[test]
fn every_rule_is_listed_whatever_its_priority() {
    let mut engine = engine("f(x,y) -> a  f(a,y) -> b  g(f(x,b)) -> c", &options(Innermost));
    let expected = vec![(vec![2], 3), (vec![2, 1], 1), (vec![2, 1], 2)];
    assert_eq!(matches(&mut engine, "h(a,g(f(a,b)))"), (expected, 6));
}

#[test]
fn repeated_variables_compare_terms_as_they_stand_and_conditions_rewrite() {
    let mut engine = engine("eq(x,x) -> a  eq(x,y) -> b | x == y  id(x) -> x", &options(Innermost));
    assert_eq!(matches(&mut engine, "eq(s(s^2(0)),s^3(0))").0, [(vec![], 1), (vec![], 2)]);
    assert_eq!(matches(&mut engine, "eq(id(0),0)").0, [(vec![], 2), (vec![1], 3)]);
    assert_eq!(matches(&mut engine, "eq(s(0),0)").0, []);
}

#[test]
fn a_match_may_start_or_end_inside_a_power() {
    let mut engine = engine("p(p(0)) -> a  f(s(s(x))) -> x | x == s(0)", &options(Innermost));
    assert_eq!(matches(&mut engine, "c(f(s^3(0)),p^4(0))"), (vec![(vec![1], 2), (vec![2, 1, 1], 1)], 11));
    assert_eq!(matches(&mut engine, "p(s^1000000000000(0))"), (vec![], 1_000_000_000_002));
}

#[test]
fn a_deep_term_is_searched_without_recursion() {
    let mut engine = engine("c(a,b) -> a", &options(Innermost));
    let term = format!("{}a{}", "c(".repeat(200_000), ",b)".repeat(200_000));
    assert_eq!(matches(&mut engine, &term), (vec![(vec![1; 199_999], 1)], 400_001));
}
