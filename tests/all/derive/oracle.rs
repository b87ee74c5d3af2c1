//! Derivations by brute force over whole terms, straight from the definitions.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap, HashMap, HashSet};

use super::step_text;
use crate::support::term::Term;

pub type Position = Vec<u32>;

pub struct Rule {
    pub left: Term,
    pub right: Term,
    pub cost: u64,
}

/// Each position with its subterm.
fn positions(term: &Term) -> Vec<(Position, &Term)> {
    let mut all = vec![(Vec::new(), term)];
    for (argument, index) in term.arguments().iter().zip(1..) {
        all.extend(positions(argument).into_iter().map(|(below, subterm)| ([vec![index], below].concat(), subterm)));
    }
    all
}

fn matches<'a>(pattern: &'a Term, term: &Term, bindings: &mut HashMap<&'a str, Term>) -> bool {
    if pattern.is_variable() {
        return bindings.entry(pattern.name()).or_insert_with(|| term.clone()) == term;
    }
    let mut pairs = pattern.arguments().iter().zip(term.arguments());
    pattern.name() == term.name() && pairs.all(|(pattern, term)| matches(pattern, term, bindings))
}

impl Rule {
    pub fn apply(&self, term: &Term, position: &[u32]) -> Option<Term> {
        if let [index, below @ ..] = position {
            let mut arguments = term.arguments().to_vec();
            let argument = arguments.get_mut(*index as usize - 1)?;
            *argument = self.apply(argument, below)?;
            return Some(term.with_arguments(arguments));
        }
        let mut bindings = HashMap::new();
        matches(&self.left, term, &mut bindings)
            .then(|| self.right.map(&|part| if part.is_variable() { bindings[part.name()].clone() } else { part }))
    }

    /// The positions of the right-hand side's variables that occur once on each side.
    fn freezes(&self) -> Vec<Position> {
        let once = |side: &Term, variable: &Term| side.variables().filter(|&other| other == variable).count() == 1;
        let frozen =
            positions(&self.right).into_iter().filter(|(_, part)| once(&self.left, part) && once(&self.right, part));
        frozen.map(|(position, _)| position).collect()
    }
}

/// Each rule's index and position that applies, with the result.
fn steps(rules: &[Rule], term: &Term) -> Vec<(usize, Position, Term)> {
    let mut steps = Vec::new();
    for (position, _) in positions(term) {
        let apply = |(index, rule): (usize, &Rule)| Some((index, position.clone(), rule.apply(term, &position)?));
        steps.extend(rules.iter().enumerate().filter_map(apply));
    }
    steps
}

/// The nearest terms with the cost and length of a best way to each, and whether those are all that `start` reaches.
pub fn shortest_paths(rules: &[Rule], start: &Term) -> (Vec<(Term, u64, usize)>, bool) {
    let (mut settled, mut seen, mut terms) = (Vec::new(), HashSet::new(), vec![start.clone()]);
    let mut waiting = BinaryHeap::from([Reverse((0, 0, 0))]);
    while let Some(Reverse((cost, length, index))) = waiting.pop() {
        let term = terms[index].clone();
        if !seen.insert(term.to_string()) {
            continue;
        }
        if settled.len() == 120 || term.size() > 24 {
            return (settled, false);
        }
        for (rule, _, next) in steps(rules, &term) {
            waiting.push(Reverse((cost + rules[rule].cost, length + 1, terms.len())));
            terms.push(next);
        }
        settled.push((term, cost, length));
    }
    (settled, true)
}

/// Every acyclic sequence in post-order that keeps to the rewriteable positions of definition 4.3, unless there are
/// too many to try.
pub fn all_sequences(rules: &[Rule], start: &Term, goal: &Term) -> Option<BTreeSet<String>> {
    let rewriteable = positions(start).into_iter().map(|(position, _)| position).collect::<Vec<_>>();
    let (mut found, mut waiting) = (BTreeSet::new(), vec![(vec![start.clone()], Vec::new(), rewriteable)]);
    for _ in 0..500 {
        let Some((passed, sequence, rewriteable)) = waiting.pop() else { return Some(found) };
        let term = passed.last().unwrap();
        if term == goal {
            found.insert(sequence.join(" "));
        }
        for (rule, at, next) in steps(rules, term) {
            if !rewriteable.contains(&at) || passed.contains(&next) {
                continue;
            }
            let frozen = rules[rule].freezes();
            let stays = |position: &Position| match position.strip_prefix(&at[..]) {
                Some(below) => !frozen.iter().any(|variable| below.starts_with(variable)),
                None => at.starts_with(position) || *position > at && rewriteable.contains(position),
            };
            let rewriteable = positions(&next).into_iter().map(|(position, _)| position).filter(stays).collect();
            let sequence = [&sequence[..], &[step_text(rule + 1, &at)]].concat();
            waiting.push(([&passed[..], &[next]].concat(), sequence, rewriteable));
        }
    }
    None
}
