//! Counts, profiles, traces and the messages of limits.

use rwjit::Strategy::{Lazy, Outermost};

use super::{BOTH, assert_gives, assert_never_ends, engine, normalize, options, trace};
use crate::support::command::rwjit;

/// Analysis rewrites all of `two`'s right-hand side as far as its head.
const PLUS: &str = "two -> plus(one,one)  one -> s(0)  plus(0,y) -> y  plus(s(x),y) -> s(plus(x,y))";

#[test]
fn the_limit_on_steps_is_exact_for_rewrites_made_at_compile_time() {
    for strategy in BOTH {
        assert_gives(PLUS, &options(strategy).max_steps(4), "two", "s(s(0))", 4);
        for steps in 0..4 {
            assert_never_ends(PLUS, &options(strategy).max_steps(steps), "two");
        }
    }
}

#[test]
fn a_profile_has_each_rule() {
    for strategy in BOTH {
        let mut engine = engine(PLUS, &options(strategy).profile(true));
        normalize(&mut engine, "plus(two,0)");
        assert_eq!(engine.stats().profile(), [1, 1, 2, 3]);
    }
}

#[test]
fn a_trace_shows_arguments_as_they_stand() {
    let rules = "first(x,y) -> x  id(x) -> x";
    for strategy in BOTH {
        assert_eq!(
            trace(rules, &options(strategy), "first(id(a),id(b))"),
            ["first(id(a),id(b)) -> id(a)", "id(a) -> a"]
        );
    }
}

#[test]
fn a_trace_says_why_a_condition_failed() {
    for strategy in BOTH {
        let events = trace("f(x) -> a | g(x) == c  f(x) -> b  g(x) -> d", &options(strategy), "f(e)");
        assert_eq!([&events[0], &events[2]], ["g(e) -> d", "f(e) -> b"]);
        assert!(events[1].starts_with("f(e): condition g(e) == c failed") && events[1].contains('d'), "{}", events[1]);
    }
}

#[test]
fn a_limit_names_the_symbols_that_were_running() {
    let spec = "(VAR x) (RULES outer(a) -> a  middle(a) -> a  spin(x) -> spin(x)  unused -> a)";
    for strategy in ["lazy", "outermost"] {
        let run = rwjit(["--strategy", strategy, "--max-steps", "999"]).spec(spec).args(["outer(middle(spin(a)))"]);
        let message = run.run().exits(3).stderr;
        assert!(["spin", "middle", "outer"].iter().all(|symbol| message.contains(symbol)), "{message}");
        assert!(!message.contains("unused"), "{message}");
    }
}

#[test]
fn a_rewrite_deep_inside_leaves_the_matching_above_it_valid() {
    let rules = "f(c(c(c(c(c(c(c(c(0))))))))) -> done  down(s(n)) -> down(n)  down(0) -> 0";
    let mut outermost = engine(rules, &options(Outermost));
    assert_eq!(normalize(&mut outermost, "f(c^8(down(s^1000(0))))"), Some(("done".into(), 1002)));
    // Matching from the root again after each rewrite would take ten inspections a rewrite.
    assert!((1002..1030).contains(&outermost.stats().inspections().unwrap()), "{:?}", outermost.stats().inspections());

    let mut lazy = engine(rules, &options(Lazy));
    normalize(&mut lazy, "down(0)");
    assert_eq!(lazy.stats().inspections(), None);
}

#[test]
fn a_stream_that_is_consumed_takes_no_memory() {
    let rules = "from(n) -> cons(n,from(s(n)))  nth(0,cons(x,y)) -> x  nth(s(n),cons(x,y)) -> nth(n,y)
        skip(0) -> 0  skip(s(n)) -> id(skip(n))  id(x) -> x";
    for strategy in BOTH {
        let mut engine =
            engine(rules, &options(strategy).max_steps(u64::MAX).max_memory(4 << 20).without_pass("inline"));
        assert_eq!(normalize(&mut engine, "skip(nth(s^500000(0),from(0)))"), Some(("0".into(), 2_000_003)));
    }
}
