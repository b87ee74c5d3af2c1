//! What innermost rewriting computes, on the interpreter and on native code with and without the optimiser.

use rwjit::{Backend, Engine, Options, Priority};

use super::{native, rewrite, spec};

/// Checks each `(term, normal form)`, and the rewrites of the first if they are given.
#[track_caller]
fn check(rules: &str, priority: Priority, cases: &[(&str, &str)], rewrites: Option<u64>) {
    let spec = spec(rules);
    for options in
        [Options::new().backend(Backend::Arm), native(), native().optimize(false), native().stress_heap(true)]
    {
        let options = options.priority(priority).count(rewrites.is_some());
        for (number, &(term, expected)) in cases.iter().enumerate() {
            let (result, counted) = rewrite(&spec, &options, term);
            assert_eq!(result, expected, "{term} under {options:?}");
            assert!(
                number > 0 || rewrites.is_none_or(|rewrites| rewrites == counted),
                "{counted} rewrites under {options:?}"
            );
        }
    }
}

#[test]
fn the_leftmost_symbol_wins_by_specificity_and_the_first_rule_by_text() {
    let rules = "f(x,y) -> any  f(x,b) -> second  f(a,y) -> first";
    check(rules, Priority::Specificity, &[("f(a,b)", "first"), ("f(b,b)", "second"), ("f(b,a)", "any")], Some(1));
    check(rules, Priority::Textual, &[("f(a,b)", "any")], Some(1));
    check("f(x,b) -> second  f(a,y) -> first", Priority::Textual, &[("f(a,b)", "second"), ("f(a,a)", "first")], None);
}

#[test]
fn stuck_and_open_terms_are_normal_forms() {
    let rules = "plus(0,y) -> y  plus(s(x),y) -> s(plus(x,y))  pred(s(x)) -> x";
    let cases = [
        ("plus(s(pred(0)),s(0))", "s(plus(pred(0),s(0)))"),
        ("plus(s^3(x),0)", "s^3(plus(x,0))"),
        ("plus(s(0),k(y))", "s(k(y))"),
    ];
    check(rules, Priority::Specificity, &cases, Some(1));
}

#[test]
fn a_pattern_matches_a_stuck_term_and_a_constructor_may_have_rules() {
    let rules = "neg(neg(x)) -> x  s(pred(x)) -> x  s(s(s(0))) -> 0";
    check(
        rules,
        Priority::Specificity,
        &[("s^7(0)", "s(0)"), ("neg(neg(neg(a)))", "neg(a)"), ("s(pred(pred(0)))", "pred(0)")],
        Some(2),
    );
}

#[test]
fn a_repeated_variable_is_a_test_for_equal_terms() {
    let cases = [
        ("eq(c(a,d(b)),c(a,d(b)))", "true"),
        ("eq(c(a,d(b)),c(a,d(a)))", "false"),
        ("eq(x,y)", "false"),
        ("eq(x,x)", "true"),
    ];
    check("eq(x,x) -> true  eq(x,y) -> false", Priority::Specificity, &cases, Some(1));
}

#[test]
fn a_failed_condition_passes_to_the_next_rule() {
    let rules = "id(x) -> x
                 f(x,y) -> same | id(x) -><- id(y)
                 f(x,y) -> inner(z) | x != a, id(y) -> c(x,z)
                 f(x,y) -> other";
    let cases = [
        ("f(b,b)", "same"),
        ("f(b,c(b,d))", "inner(d)"),
        ("f(a,c(a,d))", "other"),
        ("f(b,c(d,d))", "other"),
        ("f(b,d)", "other"),
    ];
    check(rules, Priority::Specificity, &cases, None);
}

#[test]
fn equal_subterms_of_a_right_hand_side_are_computed_once() {
    let rules = "f(0) -> a  f(s(x)) -> first(f(x),f(x))  first(x,y) -> x";
    check(rules, Priority::Specificity, &[("f(s^100(0))", "a")], Some(201));
}

#[test]
fn a_term_that_gets_stuck_late_is_counted_once() {
    let rules = "last(cons(x,nil)) -> x  last(cons(x,cons(y,l))) -> last(cons(y,l))
                 upto(0) -> nil  upto(s(n)) -> cons(n,upto(n))  pred(s(x)) -> x";
    check(rules, Priority::Specificity, &[("pred(last(upto(s^50(0))))", "pred(0)")], Some(51 + 50));
}

#[test]
fn terms_may_arrive_one_by_one_and_reach_new_symbols() {
    let spec = spec(
        "data -> dup(cons(a,nil))  dup(nil) -> nil  dup(cons(x,l)) -> cons(x,cons(x,dup(l)))  head(cons(x,l)) -> x",
    );
    let mut engine = Engine::new(&spec, &native().stress_heap(true)).unwrap();
    let terms = ["data", "dup(cons(new(b),nil))", "head(nil)", "head(dup(data))", "data"];
    let results = terms.map(|term| engine.normalize(&spec.parse_term(term).unwrap()).unwrap().to_string());
    assert_eq!(
        results,
        ["cons(a,cons(a,nil))", "cons(new(b),cons(new(b),nil))", "head(nil)", "a", "cons(a,cons(a,nil))"]
    );
}

#[test]
fn a_symbol_too_large_for_one_function_means_the_same() {
    // Rule `i` tests arguments `i % 7` and `7 + i % 5`, so the rules overlap and fall back on one another.
    let row = |i: usize, blank: &dyn Fn(usize) -> String| {
        let argument = |at| if at == i % 7 || at == 7 + i % 5 { format!("k(c{i})") } else { blank(at) };
        format!("f({})", (0..12).map(argument).collect::<Vec<_>>().join(","))
    };
    let rules: String =
        (0..700).map(|i| format!("{} -> hit(c{i})\n", row(i, &|at| "lmnopqrtuvwx"[at..=at].to_owned()))).collect();
    let spec = spec(&rules);
    for priority in [Priority::Specificity, Priority::Textual] {
        let mut engine = Engine::new(&spec, &native().priority(priority)).unwrap();
        let mut rewrite = |term: &str| engine.normalize(&spec.parse_term(term).unwrap()).unwrap().to_string();
        for i in [0, 1, 349, 698, 699] {
            assert_eq!(rewrite(&row(i, &|at| format!("k(c{})", 400 + at * 35))), format!("hit(c{i})"));
        }
        let stuck = format!("f({})", (0..12).map(|at| format!("k(c{})", at * 35 + 1)).collect::<Vec<_>>().join(","));
        assert_eq!(rewrite(&stuck), stuck);
    }
}

#[test]
fn a_table_of_many_rules_and_a_right_hand_side_of_many_calls_compile() {
    let table: String = (0..20_000).map(|i| format!("f(c{i}) -> d{i}\n")).collect();
    assert_eq!(rewrite(&spec(&table), &native(), "f(c19998)").0, "d19998");
    let calls: String = (0..5000).map(|i| format!("cons(g(k(x,d{i})),")).collect();
    let rules = format!(
        "f(x) -> last({calls}nil{})  g(k(x,y)) -> y  g(j(x)) -> j(g(x))  last(cons(x,nil)) -> x  last(cons(x,l)) -> last(l)",
        ")".repeat(5000)
    );
    assert_eq!(rewrite(&spec(&rules), &native(), "f(a)").0, "d4999");
}
