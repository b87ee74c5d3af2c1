//! Limits, interrupts, deep terms and large costs.

use std::fmt::Write;
use std::time::Duration;

use rwjit::{Error, Limit, Options, Spec};

use super::{PAPER, Problem, sequence, terms};

const ENDLESS: &str = "(RULES c -> m(c)  m(a) -> a)";

fn limit(options: Options, spec: &str, term: &str, goal: &str) -> Option<Limit> {
    Problem::with(&options, spec, term, goal).derive().unwrap_err().limit()
}

/// `a0 -> f(a1,a1)`, and so on, where `f(r,r) -> r`: the one derivation has more than `2^levels` steps.
fn doubling(levels: usize) -> String {
    let mut spec = String::from("(RULES f(r,r) -> r\n");
    (0..levels).for_each(|level| writeln!(spec, "a{level} -> f(a{0},a{0})", level + 1).unwrap());
    format!("{spec} a{levels} -> r)")
}

#[test]
fn each_limit_stops_a_search() {
    assert_eq!(limit(Options::new().max_steps(1000), ENDLESS, "c", "a"), Some(Limit::Steps));
    assert_eq!(limit(Options::new().max_memory(1 << 20), ENDLESS, "c", "a"), Some(Limit::Memory));
    assert_eq!(limit(Options::new().timeout(Duration::from_millis(20)), ENDLESS, "c", "a"), Some(Limit::Time));
}

#[test]
fn each_limit_stops_the_two_passes() {
    assert_eq!(limit(Options::new().max_steps(3), PAPER, "+(c,i(d))", "r"), Some(Limit::Steps));
    assert_eq!(Problem::with(&Options::new().max_steps(4), PAPER, "+(c,i(d))", "r").cost(), Some(11));
    assert_eq!(limit(Options::new().max_memory(1 << 20), PAPER, "i^20000(d)", "r"), Some(Limit::Memory));
    assert_eq!(limit(Options::new().timeout(Duration::from_millis(5)), PAPER, "i^5000000(d)", "r"), Some(Limit::Time));
}

#[test]
fn what_cannot_fit_is_refused_at_once() {
    assert_eq!(limit(Options::new(), PAPER, "i^1000000000000(d)", "r"), Some(Limit::Memory));
    assert_eq!(limit(Options::new(), &doubling(100), "a0", "r"), Some(Limit::Memory));
    assert_eq!(Problem::new(&doubling(10), "a0", "r").cost(), Some(1024 + 2 * 1023));
}

#[test]
fn an_interrupt_stops_a_search_and_the_engine_goes_on() {
    let mut problem = Problem::new(ENDLESS, "c", "a");
    let interrupter = problem.engine.interrupter();
    let mut derivations = problem.derivations();
    let result = std::thread::scope(|scope| {
        scope.spawn(|| {
            std::thread::sleep(Duration::from_millis(20));
            interrupter.interrupt();
        });
        derivations.cheapest()
    });
    assert!(matches!(result, Err(Error::Interrupted)));
    problem.term = problem.engine.spec().parse_term("m(m(a))").unwrap();
    assert_eq!(problem.cost(), Some(2));
}

#[test]
fn terms_and_goals_may_be_deep() {
    const DEPTH: usize = 100_000;
    assert_eq!(Problem::new(PAPER, &format!("i^{DEPTH}(d)"), "r").cost(), Some(1 + 2 * DEPTH as u128));
    for spec in ["(RULES a -> b)", "(VAR x) (RULES a -> b  p(x,x) -> x)"] {
        let mut problem = Problem::new(spec, &format!("p(k,s^{DEPTH}(a))"), &format!("p(k,s^{DEPTH}(b))"));
        let derivation = problem.derive().unwrap().unwrap();
        assert_eq!(derivation.steps().map(|step| step.position().len()).collect::<Vec<_>>(), [DEPTH + 1]);
        assert_eq!(terms(&derivation), [problem.goal.to_string()]);
        assert_eq!(problem.all(), [sequence(&derivation)]);
    }
}

#[test]
fn a_rule_may_be_deep() {
    let mut problem =
        Problem::new("(VAR x) (RULES f(s^10000(x)) -> t^10000(x)  a -> b)", "f(s^10000(a))", "t^10000(b)");
    assert_eq!((problem.fallback(), problem.cost(), problem.all().len()), (None, Some(2), 1));
}

#[test]
fn a_rule_may_be_wide() {
    let list = |item: &dyn Fn(usize) -> String| (0..300).map(item).collect::<Vec<_>>().join(",");
    let (forwards, backwards) = (list(&|at| format!("x{at}")), list(&|at| format!("x{}", 299 - at)));
    let spec = format!("(VAR {}) (RULES f({forwards}) -> g({backwards})  a -> b)", forwards.replace(',', " "));
    let goal = format!("g({})", list(&|at| if at < 100 { "a" } else { "b" }.into()));
    let mut problem = Problem::new(&spec, &format!("f({})", list(&|_| "a".into())), &goal);
    assert_eq!((problem.fallback(), problem.cost(), problem.all().len()), (None, Some(201), 1));
}

#[test]
fn costs_do_not_wrap() {
    let most = u64::MAX;
    let spec = format!(
        "(format TRS) (fun a 0) (fun b 0) (fun c 0) (fun f 3)
         (rule a b :cost {most}) (rule b c :cost 2) (rule a c :cost {most})"
    );
    assert_eq!(Problem::new(&spec, "f(a,a,a)", "f(c,c,c)").cost(), Some(3 * u128::from(most)));
}

#[test]
fn a_trace_too_large_for_memory_ends_in_an_error() {
    let spec = "(VAR x y) (RULES f(s(x),y) -> f(x,p(y,y))  f(0,y) -> done)";
    let mut problem = Problem::with(&Options::new().max_memory(1 << 20), spec, "f(s^60(0),a)", "done");
    let derivation = problem.derive().unwrap().unwrap();
    assert_eq!(derivation.cost(), 61);
    assert_eq!(derivation.terms().last().unwrap().unwrap_err().limit(), Some(Limit::Memory));
}

#[test]
fn steps_that_change_nothing_do_not_multiply_with_the_copies() {
    let spec = "(VAR x y) (RULES f(s(x),y) -> f(x,p(y,y))  f(0,y) -> done  p(x,y) -> p(y,x))";
    assert_eq!(Problem::with(&Options::new().max_memory(1 << 20), spec, "f(s^60(0),a)", "done").cost(), Some(61));
}

#[test]
fn a_goal_of_another_spec_is_refused() {
    let mut problem = Problem::new(PAPER, "d", "r");
    problem.goal = Spec::parse(PAPER).unwrap().parse_term("r").unwrap();
    assert!(matches!(problem.derive(), Err(Error::ForeignTerm)));
}
