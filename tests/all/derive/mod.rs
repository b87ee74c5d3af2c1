//! The cheapest derivation, and the enumeration of all.

mod command;
mod fallback;
mod limits;
mod oracle;
mod paper;
mod random;

use rwjit::{Derivation, Derivations, Engine, Error, Options, Spec, Term};

/// A spec, a term and a goal.
struct Problem {
    engine: Engine,
    term: Term,
    goal: Term,
}

impl Problem {
    fn new(spec: &str, term: &str, goal: &str) -> Problem {
        Problem::with(&Options::new(), spec, term, goal)
    }

    fn with(options: &Options, spec: &str, term: &str, goal: &str) -> Problem {
        let spec = Spec::parse(spec).unwrap();
        let (term, goal) = (spec.parse_term(term).unwrap(), spec.parse_term(goal).unwrap());
        Problem { engine: Engine::new(&spec, options).unwrap(), term, goal }
    }

    fn derive(&mut self) -> Result<Option<Derivation>, Error> {
        self.engine.derive(&self.term, &self.goal)
    }

    fn derivations(&mut self) -> Derivations<'_> {
        self.engine.derivations(&self.term, &self.goal).unwrap()
    }

    fn cost(&mut self) -> Option<u128> {
        self.derive().unwrap().map(|derivation| derivation.cost())
    }

    /// The rule that is blamed for a search.
    fn fallback(&mut self) -> Option<usize> {
        self.derivations().fallback().map(|fallback| fallback.rule())
    }

    fn all(&mut self) -> Vec<String> {
        self.derivations().map(|derivation| sequence(&derivation.unwrap())).collect()
    }
}

const PAPER: &str = include_str!("../../../specs/increment.ari");

/// As `r5@2.1 r2`: each rule, with its position unless that is the root.
fn sequence(derivation: &Derivation) -> String {
    let steps: Vec<String> = derivation.steps().map(|step| step_text(step.rule(), step.position())).collect();
    steps.join(" ")
}

fn step_text(rule: usize, position: &[u32]) -> String {
    let position: Vec<String> = position.iter().map(u32::to_string).collect();
    format!("r{rule}{}{}", if position.is_empty() { "" } else { "@" }, position.join("."))
}

fn terms(derivation: &Derivation) -> Vec<String> {
    derivation.terms().map(|term| term.unwrap().to_string()).collect()
}
