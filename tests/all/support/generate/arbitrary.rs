//! Unsorted systems over a few symbols: overlapping, non-linear, conditional, partial and open.
//!
//! Uniform rules mostly loop or never match. So calls mostly go to earlier symbols or to parts of the left-hand side,
//! and terms are mostly instances of left-hand sides.

use fastrand::Rng;

use super::{Case, percent, pick};
use crate::support::system::{Condition, Relation, Rule, System};
use crate::support::term::Term;

type Symbol = (String, usize);

struct Generator<'a> {
    rng: &'a mut Rng,
    /// The constructors, of which the first is a constant, and then the defined symbols.
    symbols: Vec<Symbol>,
    constructors: usize,
    /// Chances in a hundred, drawn for each system so that some have none of a feature and some have much.
    repeats: u32,
    conditions: u32,
    beyond_constructors: u32,
}

pub fn case(rng: &mut Rng) -> Case {
    let constructors = rng.usize(2..7);
    let mut symbols: Vec<Symbol> = vec![("a".into(), 0)];
    symbols.extend((1..constructors).map(|index| (format!("c{index}"), *pick(rng, &[0, 0, 1, 1, 1, 2, 2, 3]))));
    symbols
        .extend((0..rng.usize(1..5)).map(|index| (format!("f{index}"), *pick(rng, &[0, 1, 1, 1, 2, 2, 2, 3, 4, 8]))));
    let [repeats, conditions, beyond_constructors] = [(); 3].map(|()| *pick(rng, &[0, 0, 15, 40]));
    let mut generator = Generator { rng, symbols, constructors, repeats, conditions, beyond_constructors };

    let mut rules = Vec::new();
    for head in 0..generator.symbols.len() {
        let count = match head < constructors {
            true => usize::from(percent(generator.rng, beyond_constructors / 2)),
            false => generator.rng.usize(1..6),
        };
        rules.extend((0..count).map(|_| generator.rule(head)));
    }
    generator.rng.shuffle(&mut rules);
    let mut terms: Vec<Term> = (0..6).map(|_| generator.input(&rules)).collect();
    if repeats > 0 {
        rules.extend(System::parse("(VAR x) (RULES same(x,x) -> a)").rules);
        terms.extend((0..4).map(|_| generator.near_miss()));
    }
    let free_variables = vec!["u".into(), "v".into()];
    Case { system: System { rules, free_variables, declarations: Vec::new() }, terms }
}

impl Generator<'_> {
    fn apply(&mut self, symbol: usize, mut argument: impl FnMut(&mut Self) -> Term) -> Term {
        let (name, arity) = self.symbols[symbol].clone();
        Term::apply(name, (0..arity).map(|_| argument(self)).collect())
    }

    fn rule(&mut self, head: usize) -> Rule {
        let mut known = Vec::new();
        let depth = if self.symbols[head].1 > 4 { 1 } else { self.rng.usize(1..4) };
        let left = self.apply(head, |generator| generator.pattern(depth, &mut known));
        let mut conditions = Vec::new();
        while conditions.len() < 3 && percent(self.rng, self.conditions) {
            let side = self.expression(2, head, &mut known);
            let relation = *pick(self.rng, &[Relation::Join, Relation::Differ, Relation::Oriented]);
            let right = match relation {
                Relation::Oriented => self.pattern(2, &mut known),
                _ => self.expression(1, head, &mut known),
            };
            conditions.push(Condition { left: side, relation, right });
        }
        Rule { left, right: self.expression(3, head, &mut known), conditions }
    }

    /// `known` holds the terms that the rule may use again: its variables, its subpatterns and what it has computed.
    fn pattern(&mut self, depth: usize, known: &mut Vec<Term>) -> Term {
        let variables: Vec<&Term> = known.iter().filter(|term| term.is_variable()).collect();
        let pattern = if depth > 0 && percent(self.rng, 55) {
            let any = percent(self.rng, self.beyond_constructors);
            let symbol = self.rng.usize(..if any { self.symbols.len() } else { self.constructors });
            self.apply(symbol, |generator| generator.pattern(depth - 1, known))
        } else if !variables.is_empty() && percent(self.rng, self.repeats) {
            return (*pick(self.rng, &variables)).clone();
        } else {
            Term::variable(&format!("x{}", variables.len()))
        };
        known.push(pattern.clone());
        pattern
    }

    fn expression(&mut self, depth: usize, head: usize, known: &mut Vec<Term>) -> Term {
        if depth == 0 || percent(self.rng, 30) {
            let variables: Vec<&Term> = known.iter().filter(|term| term.is_variable()).collect();
            return match self.rng.u32(..10) {
                0..7 if !variables.is_empty() => (*pick(self.rng, &variables)).clone(),
                0..9 if !known.is_empty() => pick(self.rng, known).clone(),
                _ => Term::constant("a"),
            };
        }
        let symbol = self.rng.usize(..self.symbols.len());
        let recursive = symbol >= head;
        if recursive && percent(self.rng, 60) {
            return self.expression(depth - 1, head, known);
        }
        let depth = if recursive || self.symbols[symbol].1 > 3 { 0 } else { depth - 1 };
        let term = self.apply(symbol, |generator| generator.expression(depth, head, known));
        known.push(term.clone());
        term
    }

    fn input(&mut self, rules: &[Rule]) -> Term {
        let (open, mut values) = (percent(self.rng, 30), Vec::new());
        if percent(self.rng, 30) {
            let symbol = self.rng.usize(self.constructors..self.symbols.len());
            return self.apply(symbol, |generator| generator.value(3, open));
        }
        let left = &pick(self.rng, rules).left;
        self.instance(left, open, &mut values)
    }

    /// Compares two terms that differ at one place at most.
    fn near_miss(&mut self) -> Term {
        let term = Term::apply("row", (0..4).map(|_| self.value(2, false)).collect());
        let other = term.replace_at(self.rng.usize(1..term.size()), &self.value(1, false));
        Term::apply("same", vec![term, other])
    }

    /// Mostly gives a repeated variable the same value.
    fn instance(&mut self, pattern: &Term, open: bool, values: &mut Vec<(Term, Term)>) -> Term {
        if !pattern.is_variable() {
            let arguments = pattern.arguments().iter().map(|argument| self.instance(argument, open, values));
            return pattern.with_arguments(arguments.collect());
        }
        if let Some((_, value)) = values.iter().find(|(variable, _)| variable == pattern)
            && percent(self.rng, 75)
        {
            return value.clone();
        }
        let value = self.value(3, open);
        values.push((pattern.clone(), value.clone()));
        value
    }

    fn value(&mut self, depth: usize, open: bool) -> Term {
        if open && percent(self.rng, 20) {
            return match self.rng.u32(..5) {
                0 => Term::constant("foreign"),
                1 => Term::apply("alien", vec![self.value(depth / 2, open)]),
                _ => Term::variable(pick::<&str>(self.rng, &["u", "v"])),
            };
        }
        if depth == 0 {
            return Term::constant("a");
        }
        let any = percent(self.rng, 20);
        let symbol = self.rng.usize(..if any { self.symbols.len() } else { self.constructors });
        self.apply(symbol, |generator| generator.value(depth - 1, open))
    }
}
