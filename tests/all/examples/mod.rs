//! Every spec in `specs/`.

mod bench;

use std::path::{Path, PathBuf};

use rwjit::{Engine, Options, Spec, Strategy};

fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("specs").join(name)
}

/// The files of a folder that are specs, by name.
fn specs_in(folder: &str) -> Vec<String> {
    let names = std::fs::read_dir(path(folder)).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<_> =
        names.filter(|name| [".trs", ".ari", ".rec"].iter().any(|end| name.ends_with(end))).collect();
    names.sort();
    names
}

/// Checks the normal form of each term. An expected one may hold powers.
#[track_caller]
fn check(name: &str, options: &Options, cases: &[(&str, &str)]) {
    let spec = Spec::load(path(name)).unwrap();
    let mut engine = Engine::new(&spec, options).unwrap();
    for (term, expected) in cases {
        let result = engine.normalize(&spec.parse_term(term).unwrap()).unwrap().to_string();
        assert_eq!(result, spec.parse_term(expected).unwrap().to_string(), "{name}: {term}");
    }
}

/// A list of unary numbers.
fn list(numbers: &[u32]) -> String {
    let numeral = |&number: &u32| if number == 0 { "0".to_owned() } else { format!("s^{number}(0)") };
    numbers.iter().rev().fold("nil".to_owned(), |tail, number| format!("cons({},{tail})", numeral(number)))
}

#[test]
fn each_spec_has_a_test_here() {
    let tests = include_str!("mod.rs");
    for name in specs_in("") {
        assert!(tests.contains(&format!("\"{name}\"")), "nothing runs {name}");
    }
}

#[test]
fn peano() {
    let cases = [
        ("plus(s(s(0)), s(0))", "s^3(0)"),
        ("fact(s^5(0))", "s^120(0)"),
        ("power(s^3(0), s^4(0))", "s^81(0)"),
        ("fib(s^10(0))", "s^55(0)"),
        ("gcd(s^84(0), s^36(0))", "s^12(0)"),
        ("minus(s(0), s^3(0))", "0"),
    ];
    check("peano.trs", &Options::new(), &cases);
}

#[test]
fn streams() {
    let cases = [
        ("take(s(s(0)), from(0))", &*list(&[0, 1])),
        ("take(s^6(0), primes)", &list(&[2, 3, 5, 7, 11, 13])),
        ("nth(s^10(0), fibs(0, s(0)))", "s^55(0)"),
    ];
    check("streams.trs", &Options::new().strategy(Strategy::Lazy), &cases);
}

#[test]
fn outermost() {
    let cases = [("fact(s(s(s(0))))", "s^6(0)"), ("or(true, loop)", "true"), ("first(pair(0, loop))", "0")];
    check("outermost.trs", &Options::new().max_steps(100_000), &cases);
}

#[test]
fn sort() {
    let words = "unique(cons(to, cons(be, cons(or, cons(not, cons(to, cons(be, nil)))))))";
    let cases = [
        (&*format!("sort({})", list(&[3, 0, 7, 3])), &*list(&[0, 3, 3, 7])),
        (words, "cons(to, cons(be, cons(or, cons(not, nil))))"),
    ];
    check("sort.trs", &Options::new(), &cases);
}

#[test]
fn calculus() {
    let cases = [
        ("D(*(X, sin(X)))", "+(sin(X), *(X, cos(X)))"),
        ("D(exp(*(X, X)))", "*(*(2, X), exp(*(X, X)))"),
        ("D(D(cos(X)))", "-(cos(X))"),
        ("D(*(f, g))", "+(*(D(f), g), *(f, D(g)))"),
    ];
    check("calculus.trs", &Options::new(), &cases);
}

#[test]
fn combinators() {
    let swap = "lambda(var(a), lambda(var(b), @(var(b), var(a))))";
    let cases = [
        ("@(@(@(S, K), K), hello)", "hello"),
        (&format!("@(@({swap}, one), other)"), "@(other, one)"),
        ("@(@(@(three, two), f), o)", &format!("{}o{}", "@(f,".repeat(8), ")".repeat(8))),
    ];
    check("combinators.trs", &Options::new(), &cases);
}

#[test]
fn hanoi() {
    let spec = Spec::load(path("hanoi.rec")).unwrap();
    let mut engine = Engine::new(&spec, &Options::new()).unwrap();
    let results: Vec<_> = spec.terms().map(|term| engine.normalize(&term).unwrap().compact().to_string()).collect();
    assert_eq!(results, ["move(left,middle,move(left,right,move(middle,right,done)))", "s^7(zero)"]);
    check("hanoi.rec", &Options::new(), &[("length(solve(s^10(zero)))", "s^1023(zero)")]);
}

#[test]
fn weighted() {
    // The second is `table[i] = a + *p`: shl, an add from memory and the store.
    for (name, term, goal, cost) in [
        ("increment.ari", "+(c, i(d))", "r", 11),
        ("selection.ari", "store(+(const, *(four, reg)), +(mem(reg), reg))", "done", 1 + 3 + 3),
    ] {
        let spec = Spec::load(path(name)).unwrap();
        let (term, goal) = (spec.parse_term(term).unwrap(), spec.parse_term(goal).unwrap());
        let derivation = Engine::new(&spec, &Options::new()).unwrap().derive(&term, &goal).unwrap();
        assert_eq!(derivation.unwrap().cost(), cost, "{name}");
    }
}
