//! Seeded generators of systems, each with terms to rewrite. A term may have no normal form.

mod arbitrary;

use fastrand::Rng;

use super::system::System;
use super::term::Term;

#[derive(Clone, Debug)]
pub struct Case {
    pub system: System,
    pub terms: Vec<Term>,
}

/// A system of any kind.
pub fn any(seed: u64) -> Case {
    arbitrary::case(&mut Rng::with_seed(seed))
}

/// A system whose patterns hold only constructors.
pub fn constructor_system(seed: u64) -> Case {
    let mut seeds = Rng::with_seed(seed);
    loop {
        let case = any(seeds.u64(..));
        if case.system.is_constructor_system() {
            return case;
        }
    }
}

fn percent(rng: &mut Rng, chance: u32) -> bool {
    rng.u32(..100) < chance
}

fn pick<'a, T>(rng: &mut Rng, items: &'a [T]) -> &'a T {
    &items[rng.usize(..items.len())]
}
