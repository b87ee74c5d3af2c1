//! Rules that the two passes do not cover.

use rwjit::{Limit, Options};

use super::{Problem, sequence, terms};

#[test]
fn example_4_9_is_infinite() {
    let mut problem = Problem::new("(RULES m(c) -> a  m(a) -> r  c -> m(c))", "c", "r");
    assert_eq!(problem.fallback(), Some(3));
    assert_eq!(sequence(&problem.derive().unwrap().unwrap()), "r3 r3@1 r1@1 r2");
    assert_eq!(sequence(&problem.derivations().next().unwrap().unwrap()), "r3 r3@1 r1@1 r2");
}

#[test]
fn example_4_10_is_unbounded() {
    let spec = "(VAR x) (RULES m(r) -> r  m(+(c,x)) -> m(x))";
    let mut problem = Problem::new(spec, "m(+(c,+(c,+(c,r))))", "r");
    assert_eq!((problem.fallback(), problem.cost()), (Some(2), Some(4)));
    assert_eq!(Problem::new(spec, "m(+(c,+(r,r)))", "r").cost(), None);
}

#[test]
fn the_rule_that_grows_is_blamed_and_not_one_that_leads_to_it() {
    assert_eq!(Problem::new("(RULES a -> f(b,b)  b -> c  c -> m(b))", "a", "c").fallback(), Some(3));
    assert_eq!(Problem::new("(VAR x) (RULES a -> g(b)  f(x) -> f(g(x)))", "f(a)", "b").fallback(), Some(2));
}

#[test]
fn a_rule_that_enlarges_only_so_far_needs_no_search() {
    let mut problem = Problem::new("(RULES big -> +(high,low)  high -> shl(low)  low -> r)", "big", "+(shl(r),r)");
    assert_eq!((problem.fallback(), problem.cost()), (None, Some(4)));
}

#[test]
fn a_rule_that_can_never_apply_is_not_blamed() {
    let mut problem = Problem::new("(VAR x) (RULES c -> m(c)  f(x) -> g(x,x)  a -> b)", "m(a)", "m(b)");
    assert_eq!((problem.fallback(), problem.cost()), (None, Some(1)));
}

#[test]
fn copies_may_go_different_ways() {
    let spec = "(VAR x) (RULES a -> b  a -> c  f(x) -> g(x,x))";
    let mut apart = Problem::new(spec, "f(a)", "g(b,c)");
    assert_eq!((apart.fallback(), apart.cost(), apart.all()), (Some(3), Some(3), vec!["r3 r1@1 r2@2".into()]));
    assert_eq!(Problem::new(spec, "f(a)", "g(b,b)").all(), ["r1@1 r3", "r3 r1@1 r1@2"]);
}

#[test]
fn a_repeated_variable_compares_the_terms_as_they_stand() {
    let spec = "(VAR x) (RULES same(x,x) -> x  a -> b  b -> c)";
    let mut problem = Problem::new(spec, "same(a,b)", "c");
    assert_eq!(problem.fallback(), Some(1));
    assert_eq!(sequence(&problem.derive().unwrap().unwrap()), "r2@1 r1 r3");
}

#[test]
fn conditions_are_decided_by_normal_forms_for_free() {
    let spec = "(VAR x y) (RULES
        f(x) -> yes | even(x) == true  f(x) -> no | even(x) != true  half(x) -> h(y) | pred(x) -> s(y)
        even(0) -> true  even(s(s(x))) -> even(x)  pred(s(x)) -> x)";
    let cost = |term, goal| Problem::new(spec, term, goal).cost();
    assert_eq!([cost("f(s^4(0))", "yes"), cost("f(s^4(0))", "no"), cost("f(s(k))", "no")], [Some(1), None, Some(1)]);
    let mut problem = Problem::new(spec, "p(q,half(s(s(k))))", "p(q,h(k))");
    assert_eq!(problem.fallback(), Some(3));
    assert_eq!(terms(&problem.derive().unwrap().unwrap()), ["p(q,h(k))"]);
    assert_eq!(problem.all(), ["r3@2"]);
}

#[test]
fn a_condition_that_loops_ends_at_a_limit() {
    let spec = "(RULES a -> b | loop == b  loop -> loop)";
    let error = Problem::with(&Options::new().max_steps(1000), spec, "a", "b").derive().unwrap_err();
    assert_eq!(error.limit(), Some(Limit::Steps));
}

#[test]
fn a_dear_derivation_is_not_called_cheapest_while_free_steps_are_left() {
    // For all that a search can know, one of the endless free steps leads to `r`.
    let spec = "(format TRS) (fun c 0) (fun r 0) (fun m 1) (rule c r) (rule c (m c) :cost 0)";
    let options = Options::new().max_steps(1000);
    assert_eq!(Problem::with(&options, spec, "c", "r").derive().unwrap_err().limit(), Some(Limit::Steps));
    assert_eq!(Problem::with(&options, spec, "c", "m^40(c)").cost(), Some(0));
}

#[test]
fn an_endless_stream_gives_what_it_has_before_the_limit() {
    let mut problem = Problem::with(&Options::new().max_steps(200), "(RULES c -> m(c)  c -> r  m(r) -> r)", "c", "r");
    let mut items: Vec<_> = problem.derivations().collect();
    assert_eq!(items.pop().unwrap().unwrap_err().limit(), Some(Limit::Steps));
    let costs: Vec<_> = items.into_iter().map(|derivation| derivation.unwrap().cost()).collect();
    assert_eq!(costs[..4], [1, 3, 5, 7]);
}
