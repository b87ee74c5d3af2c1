//! Random weighted systems against the oracle. `RWJIT_DERIVE_SYSTEMS` asks for more of them.

use std::fmt::Write;

use fastrand::Rng;
use rwjit::{Derivation, Limit, Options};

use super::oracle::{Rule, all_sequences, shortest_paths};
use super::{Problem, sequence, terms};
use crate::support::term::Term;

const SYMBOLS: [(&str, usize); 7] = [("a", 0), ("b", 0), ("c", 0), ("f", 1), ("g", 1), ("p", 2), ("q", 2)];

/// `variable` may give a variable for any subterm.
fn random_term(rng: &mut Rng, depth: usize, variable: &mut impl FnMut(&mut Rng) -> Option<Term>) -> Term {
    let (name, arity) = SYMBOLS[rng.usize(..if depth == 0 { 3 } else { SYMBOLS.len() })];
    let argument = |_| variable(rng).unwrap_or_else(|| random_term(rng, depth - 1, variable));
    Term::apply(name, (0..arity).map(argument).collect())
}

/// Any rule may erase or collapse. One that need not be `linear` may also compare and copy.
fn random_rule(rng: &mut Rng, linear: bool) -> Rule {
    let mut variables: Vec<Term> = Vec::new();
    let depth = rng.usize(1..=2);
    let left = random_term(rng, depth, &mut |rng| {
        if !linear && !variables.is_empty() && rng.u8(..6) == 0 {
            return rng.choice(&variables).cloned();
        }
        rng.bool().then(|| {
            variables.push(Term::variable(&format!("x{}", variables.len())));
            variables[variables.len() - 1].clone()
        })
    });
    let mut variable = |rng: &mut Rng| {
        let index = rng.choice(0..variables.len()).filter(|_| rng.u8(..4) > 0)?;
        Some(if linear { variables.swap_remove(index) } else { variables[index].clone() })
    };
    let depth = [0, 0, 1, 1, 1, 2][rng.usize(..6)];
    let collapsed = if rng.u8(..6) == 0 { variable(rng) } else { None };
    let right = collapsed.unwrap_or_else(|| random_term(rng, depth, &mut variable));
    Rule { left, right, cost: [0, 0, 1, 1, 2, 3, 7][rng.usize(..7)] }
}

fn ari(rules: &[Rule]) -> String {
    fn expression(term: &Term) -> String {
        let arguments: Vec<String> = term.arguments().iter().map(expression).collect();
        if arguments.is_empty() { term.name().into() } else { format!("({} {})", term.name(), arguments.join(" ")) }
    }
    let mut text = String::from("(format TRS)");
    SYMBOLS.iter().for_each(|(name, arity)| write!(text, " (fun {name} {arity})").unwrap());
    for Rule { left, right, cost } in rules {
        write!(text, "\n(rule {} {} :cost {cost})", expression(left), expression(right)).unwrap();
    }
    text
}

/// Makes each step again, and gives the cost and the length.
fn replay(rules: &[Rule], start: &Term, goal: &Term, derivation: &Derivation) -> (u64, usize) {
    let (mut term, mut cost, mut passed) = (start.clone(), 0, Vec::new());
    for step in derivation.steps() {
        let rule = &rules[step.rule() - 1];
        term = rule.apply(&term, step.position()).expect("a step has no redex");
        assert_eq!(step.cost(), rule.cost);
        cost += rule.cost;
        passed.push(term.to_string());
    }
    assert_eq!((&term, u128::from(cost), &passed), (goal, derivation.cost(), &terms(derivation)));
    (cost, passed.len())
}

/// How many checks of each kind were made.
#[derive(Default, Debug)]
struct Tally {
    by_passes: usize,
    by_search: usize,
    denied: usize,
    several: usize,
}

/// Prints the case if a check fails.
struct Context(String);

impl Drop for Context {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{}", self.0);
        }
    }
}

fn check(seed: u64, tally: &mut Tally) {
    let rng = &mut Rng::with_seed(seed);
    let rules: Vec<Rule> = (0..rng.usize(3..10)).map(|_| random_rule(rng, seed.is_multiple_of(2))).collect();
    let start = random_term(rng, 3, &mut |_| None);
    let (reached, complete) = shortest_paths(&rules, &start);
    let stranger = random_term(rng, 1, &mut |_| None);
    for goal in [&reached[rng.usize(..reached.len())].0, &reached[reached.len() - 1].0, &stranger] {
        let _context = Context(format!("seed {seed}: {start} to {goal} under\n{}", ari(&rules)));
        let best = reached.iter().find(|(term, ..)| term == goal).map(|&(_, cost, length)| (cost, length));
        let steps = if best.is_some() || complete { 1_000_000 } else { 1000 };
        let mut problem =
            Problem::with(&Options::new().max_steps(steps), &ari(&rules), &start.to_string(), &goal.to_string());
        let mut derivations = problem.derivations();
        let found = match derivations.cheapest() {
            Err(error) if best.is_none() && !complete && error.limit() == Some(Limit::Steps) => continue,
            result => result.unwrap().map(|derivation| replay(&rules, &start, goal, &derivation)),
        };
        match (best, found) {
            (None, Some(found)) if !complete => {
                assert!(reached.iter().all(|&(_, cost, length)| (cost, length) <= found))
            }
            _ => assert_eq!(found, best),
        }
        match (found, derivations.fallback()) {
            (None, _) => tally.denied += 1,
            (Some((_, 0)), _) => {}
            (_, None) => tally.by_passes += 1,
            (_, Some(_)) => tally.by_search += 1,
        }
        if let Some(expected) = complete.then(|| all_sequences(&rules, &start, goal)).flatten() {
            let all: Vec<Derivation> = derivations.map(Result::unwrap).collect();
            let weights: Vec<_> = all.iter().map(|derivation| replay(&rules, &start, goal, derivation)).collect();
            assert!(weights.is_sorted() && weights.first() == best.as_ref(), "{weights:?}");
            let mut sequences: Vec<String> = all.iter().map(sequence).collect();
            sequences.sort();
            assert_eq!(sequences, Vec::from_iter(expected));
            tally.several += usize::from(all.len() > 1);
        }
    }
}

#[test]
fn random_systems_agree_with_brute_force() {
    let systems = std::env::var("RWJIT_DERIVE_SYSTEMS").map_or(600, |count| count.parse().unwrap());
    let mut tally = Tally::default();
    (0..systems).for_each(|seed| check(seed, &mut tally));
    println!("{tally:?}");
    assert!(
        [tally.by_passes, tally.by_search, tally.denied, tally.several].iter().all(|&count| count >= 50),
        "{tally:?}"
    );
}
