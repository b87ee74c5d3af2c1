//! Numerals, closed forms and packed constructors. The counts here are far beyond what one turn at a time could reach.

use rwjit::{Engine, Error, Limit, Options, Stage};

use super::{flow, native, rewrite, show, spec};

const T: u64 = 1_000_000_000_000;
const ARITHMETIC: &str = "plus(0,y) -> y  plus(s(x),y) -> s(plus(x,y))
                          times(0,y) -> 0  times(s(x),y) -> plus(y,times(x,y))";

fn n(count: u64) -> String {
    format!("s^{count}(0)")
}

/// Checks the result and the count of a term over `f`, in both worlds and with the rules in both orders.
#[track_caller]
fn closes(rules: &[&str], term: &str, expected: &str, rewrites: u64) {
    for rules in [rules.join("\n"), rules.iter().rev().copied().collect::<Vec<_>>().join("\n")] {
        let spec = spec(&rules);
        assert!(flow(&spec, &native(), "f").contains("; closed form"), "{}", flow(&spec, &native(), "f"));
        for options in [native(), native().without_pass("speculate")] {
            assert_eq!(rewrite(&spec, &options, term).0, expected);
            assert_eq!(rewrite(&spec, &options.count(true), term), (expected.to_owned(), rewrites));
        }
    }
}

#[test]
fn numerals_going_down_together() {
    let both = format!("f({},{})", n(T + 5), n(T));
    closes(&["f(x,0) -> false", "f(0,s(y)) -> true", "f(s(x),s(y)) -> f(x,y)"], &both, "false", T + 1);
    closes(&["f(x,0) -> x", "f(0,s(y)) -> 0", "f(s(x),s(y)) -> f(x,y)"], &both, &n(5), T + 1);
    closes(
        &["f(0,0) -> true", "f(0,s(y)) -> false", "f(s(x),0) -> false", "f(s(x),s(y)) -> f(x,y)"],
        &both,
        "false",
        T + 1,
    );
    closes(&["f(x,0) -> 0", "f(0,s(y)) -> 0", "f(s(x),s(y)) -> s(f(x,y))"], &both, &n(T), T + 1);
}

#[test]
fn sums_under_the_successor_and_in_an_accumulator() {
    let both = format!("f({},{})", n(7), n(T));
    closes(&["f(x,0) -> x", "f(x,s(y)) -> s(f(x,y))"], &both, &n(T + 7), T + 1);
    closes(&["f(x,0) -> x", "f(x,s(y)) -> f(s(x),y)"], &both, &n(T + 7), T + 1);
    closes(&["f(0) -> 0", "f(s(x)) -> s(s(f(x)))"], &format!("f({})", n(T)), &n(2 * T), T + 1);
    closes(
        &["f(x,0) -> x", "f(s(x),y) -> s(f(x,y))", "f(x,s(y)) -> s(f(x,y))"],
        &format!("f({},{})", n(T), n(T)),
        &n(2 * T),
        2 * T + 1,
    );
}

#[test]
fn steps_other_than_one() {
    let odd = format!("f({})", n(T + 1));
    closes(&["f(0) -> 0", "f(s(0)) -> 0", "f(s(s(x))) -> s(f(x))"], &odd, &n(T / 2), T / 2 + 1);
    closes(&["f(s(s(s(x)))) -> f(x)", "f(x) -> x", "three -> f(s(s(s(0))))"], &odd, "s(s(0))", (T + 1) / 3 + 1);
    closes(&["f(0) -> true", "f(s(x)) -> g(x)", "g(0) -> false", "g(s(x)) -> f(x)"], &odd, "false", T + 2);
}

#[test]
fn a_product_is_a_closed_loop_round_a_closed_loop() {
    let (x, y) = (3_000_000, 2_000_000);
    let plus = ["plus(0,y) -> y", "plus(s(x),y) -> s(plus(x,y))"];
    let rules = [plus[0], plus[1], "f(0,y) -> 0", "f(s(x),y) -> plus(y,f(x,y))"];
    closes(&rules, &format!("f({},{})", n(x), n(y)), &n(x * y), x * (y + 2) + 1);
    let rules = [plus[0], plus[1], "f(y,0,z) -> z", "f(y,s(x),z) -> f(y,x,plus(y,z))"];
    closes(&rules, &format!("f({},{},0)", n(y), n(x)), &n(x * y), x * (y + 2) + 1);
}

#[test]
fn numerals_are_found_in_a_sort_that_a_polymorphic_symbol_has_merged() {
    let rules = format!("{ARITHMETIC}  if(true,x,y) -> x  if(false,x,y) -> y  f(x) -> if(true,times(x,x),cons(x,nil))");
    assert_eq!(rewrite(&spec(&rules), &native(), &format!("f({})", n(1_000_000))).0, n(T));
}

fn limit(rules: &str, options: &Options, term: &str) -> Limit {
    let spec = spec(rules);
    match Engine::new(&spec, options).unwrap().normalize(&spec.parse_term(term).unwrap()) {
        Err(Error::Limit(reached)) => reached.kind(),
        other => panic!("{:?}", other.map(|_| "a normal form")),
    }
}

#[test]
fn a_closed_form_stops_at_the_limit_on_steps() {
    let term = format!("plus({},0)", n(T));
    assert_eq!(rewrite(&spec(ARITHMETIC), &native().max_steps(T + 1), &term), (n(T), T + 1));
    assert_eq!(limit(ARITHMETIC, &native().max_steps(T), &term), Limit::Steps);
}

#[test]
fn a_count_never_wraps_and_a_loop_with_no_way_out_stops_at_once() {
    assert_eq!(limit(ARITHMETIC, &native(), &format!("times({},{})", n(1 << 32), n(1 << 32))), Limit::Memory);
    let unlimited = native().max_memory(usize::MAX / 2);
    for rules in ["f(x) -> s(f(x))", "f(x) -> f(s(x))", "f(x) -> s(f(x))  g(s(x)) -> 0  g(0) -> f(0)"] {
        assert_eq!(limit(rules, &unlimited, "f(0)"), Limit::Memory);
    }
}

#[test]
fn the_rewrite_count_saturates() {
    let rules = format!(
        "{ARITHMETIC}  burn(0,y) -> 0  burn(s(x),y) -> burn(x,minus(plus(y,y),y))  minus(x,0) -> x  minus(s(x),s(y)) -> minus(x,y)"
    );
    let (spec, term) = (spec(&rules), format!("burn({},{})", n(3_000_000), n(1 << 42)));
    assert_eq!(rewrite(&spec, &native().count(true), &term), ("0".into(), u64::MAX));
}

#[test]
fn a_recursion_on_small_numerals_is_cached_and_counted_in_full() {
    let spec = spec(
        "f(0) -> s(0)  f(s(0)) -> s(0)  f(s(s(x))) -> add(f(s(x)),f(x))  add(0,y) -> y  add(s(x),y) -> add(x,s(y))",
    );
    let (mut values, mut costs) = (vec![1, 1], vec![1, 1]);
    for at in 2..=60 {
        values.push(values[at - 1] + values[at - 2]);
        costs.push(1 + costs[at - 1] + costs[at - 2] + values[at - 1] + 1);
    }
    assert_eq!(rewrite(&spec, &native().count(true), "f(s^60(0))"), (n(values[60]), costs[60]));
}

#[test]
fn small_constructors_are_words_and_fall_back_to_nodes() {
    let spec = spec(
        "swap(two(x,y)) -> two(y,x)  flip(word(x,y)) -> word(swap(y),swap(x))  zero -> two(b0,b1)
         neg(pos(n)) -> minus(n)  neg(minus(n)) -> pos(n)  one -> pos(s(0))  more -> pos(s(s(0)))",
    );
    let text = show(&spec, &native(), Stage::Flow);
    for line in [
        "; packed: two in 2 bits",
        "; packed: word in 4 bits",
        "; numerals: s^n(0)",
        "; wrapper: pos of a numeral over 0",
    ] {
        assert!(text.contains(line), "{text}");
    }
    assert!(
        flow(&spec, &native(), "flip").contains("never allocates")
            && flow(&spec, &native(), "neg").contains("never allocates")
    );
    for (term, expected) in [
        ("flip(word(zero,two(b1,b1)))", "word(two(b1,b1),two(b1,b0))"),
        ("flip(word(two(x,b0),two(s(0),b1)))", "word(two(b1,s(0)),two(b0,x))"),
        ("neg(pos(s(s(x))))", "minus(s(s(x)))"),
        ("neg(one)", "minus(s(0))"),
    ] {
        assert_eq!(rewrite(&spec, &native(), term).0, expected);
    }
}
