//! Counts at the edge of the word, where the naive rewriter cannot follow and arithmetic is the oracle.
//!
//! While every numeral on the way fits, the result and the rewrites are exact. Past that, a limit error will do too.

use std::time::Duration;

use fastrand::Rng;
use rwjit::{Engine, Limit, Options, Spec};

use super::configuration::Configuration;
use crate::support::system::{Case, System};

const LARGEST: u128 = (1 << 44) - 1;

/// Rules for `f(x,y)`, and from `x` and `y` its value, its rewrites and the largest numeral that it makes.
struct Function(&'static str, fn(u128, u128) -> [u128; 3]);

/// The last rule gives `f` the sorts of `plus`, whatever its own rules leave open.
const LIBRARY: &str = "plus(0,y) -> y  plus(s(x),y) -> s(plus(x,y))
    minus(x,0) -> x  minus(0,s(y)) -> 0  minus(s(x),s(y)) -> minus(x,y)
    sorts(x) -> plus(f(x,x),minus(x,x))";

const FUNCTIONS: [Function; 12] = [
    Function("f(x,y) -> s^3(x)", |x, _| [x + 3, 1, x + 3]),
    Function("f(x,y) -> g(w(s^2(x)))  g(w(s(x))) -> x", |x, _| [x + 1, 2, x + 2]),
    Function("f(x,y) -> plus(x,y)", |x, y| [x + y, x + 2, x + y]),
    Function("f(0,y) -> y  f(s(x),y) -> f(x,s(y))", |x, y| [x + y, x + 1, x + y]),
    Function("f(0,y) -> y  f(s(x),y) -> s^17(f(x,y))", |x, y| [17 * x + y, x + 1, 17 * x + y]),
    Function("f(0,y) -> y  f(s(x),y) -> f(x,s^40(y))", |x, y| [40 * x + y, x + 1, 40 * x + y]),
    Function("f(0,y) -> y  f(s(0),y) -> y  f(s^2(x),y) -> s(f(x,y))", |x, y| [x / 2 + y, x / 2 + 1, x / 2 + y]),
    Function("f(0,y) -> 0  f(s(0),y) -> s(0)  f(s^2(0),y) -> s^2(0)  f(s^3(x),y) -> f(x,y)", |x, _| {
        [x % 3, x / 3 + 1, 0]
    }),
    Function("f(x,y) -> minus(x,y)", |x, y| [x.saturating_sub(y), x.min(y) + 2, 0]),
    Function("f(x,y) -> minus(plus(x,y),y)", |x, y| [x, x + y + 3, x + y]),
    Function("f(0,y) -> 0  f(s(x),y) -> plus(y,f(x,y))", |x, y| [x * y, x * (y + 2) + 1, x * y]),
    Function("f(x,y) -> g(x,y,0)  g(0,y,z) -> z  g(s(x),y,z) -> g(x,y,plus(y,z))", |x, y| {
        [x * y, x * (y + 2) + 2, x * y]
    }),
];

/// Near 0, near the edge and fractions of it, and near the powers of two whose products wrap to nothing.
fn operand(rng: &mut Rng) -> u128 {
    let marks =
        [0, 0, 2, LARGEST, LARGEST, LARGEST / 2, LARGEST / 17, LARGEST / 40, 1 << 22, 1 << 23, 1 << 32, 1 << 42];
    (rng.choice(marks).unwrap() + rng.u128(..5)).saturating_sub(2).min(LARGEST)
}

fn numeral(count: u128) -> String {
    if count == 0 { "0".into() } else { format!("s^{count}(0)") }
}

/// Tries each function in both argument orders, on the operands for which it takes at most `most_rewrites`.
fn check(options: &Options, counts: bool, most_rewrites: u128) {
    let rng = &mut Rng::with_seed(44);
    for (Function(rules, meaning), swapped) in FUNCTIONS.iter().flat_map(|each| [(each, false), (each, true)]) {
        let system = System::parse(&format!("(VAR x y z) (RULES {rules} {LIBRARY})"));
        let mut case = Case { system, terms: Vec::new() };
        for name in ["f", "g", "plus", "minus"].into_iter().filter(|_| swapped) {
            case.change_arguments(name, |arguments| arguments.reverse());
        }
        rng.shuffle(&mut case.system.rules);
        let spec = Spec::parse(&case.system.to_string()).unwrap();
        let mut engine = Engine::new(&spec, &options.clone().count(counts).timeout(Duration::from_secs(10))).unwrap();
        for (x, y) in (0..150).map(|_| (operand(rng), operand(rng))) {
            let [value, rewrites, largest] = meaning(x, y);
            let [first, second] = if swapped { [y, x] } else { [x, y] }.map(numeral);
            let (term, before) = (format!("f({first},{second})"), engine.stats().rewrites());
            if rewrites > most_rewrites {
                continue;
            }
            let context = || format!("{term} under\n{}", case.system);
            match engine.normalize(&spec.parse_term(&term).unwrap()) {
                Ok(normal_form) => {
                    let (count, below) = normal_form.power();
                    assert_eq!((u128::from(count), below.head()), (value, "0"), "{}", context());
                    let counted = u128::from(engine.stats().rewrites() - before);
                    let saturated = engine.stats().rewrites() == u64::MAX;
                    assert!(!counts || saturated || counted == rewrites, "{counted} rewrites for {}", context());
                }
                Err(error) => {
                    assert!(largest > LARGEST && error.limit() == Some(Limit::Memory), "{error}: {}", context());
                }
            }
        }
    }
}

#[test]
fn closed_forms_never_wrap() {
    for counts in [false, true] {
        check(&Configuration::parse("jit").options().optimize(true), counts, u128::MAX);
    }
}

#[test]
fn single_steps_never_wrap_in_native_code() {
    check(&Configuration::parse("jit numerals packing").options(), true, 100);
}

#[test]
fn single_steps_never_wrap_in_the_interpreter() {
    check(&Configuration::parse("arm").options().optimize(true), true, 100);
}

/// Each level doubles the rewrites that a cached result stands for.
#[test]
fn a_count_saturates() {
    let level = |n: u32| format!("c{0} -> first(c{n},d{n})  d{0} -> first(d{n},c{n})\n", n + 1);
    let levels: String = (0..70).map(level).collect();
    let spec = Spec::parse(&format!("(VAR x y) (RULES first(x,y) -> x  c0 -> a  d0 -> b  {levels})")).unwrap();
    let options = Configuration::parse("jit count").options().optimize(true).timeout(Duration::from_secs(10));
    // A level takes twice the rewrites of the last and two more, so level n takes 3 * 2^n - 2.
    for (term, rewrites) in [("c50", (3 << 50) - 2), ("c70", u64::MAX)] {
        let mut engine = Engine::new(&spec, &options).unwrap();
        assert_eq!(engine.normalize(&spec.parse_term(term).unwrap()).unwrap().to_string(), "a");
        assert_eq!(engine.stats().rewrites(), rewrites);
    }
}
