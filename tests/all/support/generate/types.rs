//! Random data types, of the kinds that get a shape of their own and of those that just miss one.

use fastrand::Rng;

use super::{percent, pick};
use crate::support::term::Term;

/// A place in [`Types::constructors`].
pub type Sort = usize;

pub const BOOL: Sort = 0;

#[derive(Clone, Debug)]
pub struct Symbol {
    pub name: String,
    pub arguments: Vec<Sort>,
    pub result: Sort,
}

impl Symbol {
    pub fn apply(&self, arguments: Vec<Term>) -> Term {
        Term::apply(self.name.as_str(), arguments)
    }

    /// Its entry in a `SIG` section.
    pub fn declaration(&self) -> String {
        let arguments: String = self.arguments.iter().map(|sort| format!("S{sort} ")).collect();
        format!("{} {arguments}-> S{}", self.name, self.result)
    }

    /// The places of the arguments that have its own sort.
    pub fn recursive_places(&self) -> Vec<usize> {
        (0..self.arguments.len()).filter(|&place| self.arguments[place] == self.result).collect()
    }
}

pub struct Types {
    /// By sort. Arguments are of the same sort or an earlier one, and those of the first constructor of earlier ones.
    pub constructors: Vec<Vec<Symbol>>,
}

impl Types {
    /// With `mostly_finite`, enumerations and tuples of them prevail.
    pub fn random(rng: &mut Rng, mostly_finite: bool) -> Types {
        let mut types = Types { constructors: Vec::new() };
        types.add(vec![vec![], vec![]]);
        for _ in 0..rng.usize(1..5) {
            let finite = percent(rng, if mostly_finite { 85 } else { 25 });
            let profiles = if finite { types.finite_profiles(rng) } else { types.infinite_profiles(rng) };
            types.add(profiles);
        }
        types
    }

    fn add(&mut self, profiles: Vec<Vec<Sort>>) {
        let result = self.constructors.len();
        let symbol = |(arguments, letter)| Symbol { name: format!("{letter}{result}"), arguments, result };
        self.constructors.push(profiles.into_iter().zip('A'..='R').map(symbol).collect());
    }

    fn finite_profiles(&self, rng: &mut Rng) -> Vec<Vec<Sort>> {
        let finite = self.sorts(|sort| self.is_finite(sort));
        let fields = |rng: &mut Rng| (0..rng.usize(..4)).map(|_| *pick(rng, &finite)).collect();
        match rng.u32(..8) {
            0..3 => vec![vec![]; *pick(rng, &[1, 2, 3, 3, 4, 5, 8, 9, 17])],
            3..5 => vec![vec![*pick(rng, &finite); *pick(rng, &[1, 2, 2, 3, 4, 5, 8])]],
            _ => (0..rng.usize(1..5)).map(|_| fields(rng)).collect(),
        }
    }

    fn infinite_profiles(&self, rng: &mut Rng) -> Vec<Vec<Sort>> {
        let own = self.constructors.len();
        let [first, second] = [(); 2].map(|()| if percent(rng, 50) { own - 1 } else { rng.usize(..own) });
        let numerals = self.sorts(|sort| self.successor(sort).is_some());
        let mut profiles = match (rng.u32(..14), rng.choice(numerals)) {
            (0..4 | 13, Some(numeral)) => vec![vec![numeral]; rng.usize(1..4)],
            (0..4 | 12, _) => vec![vec![], vec![own]],
            (4, _) => vec![vec![], vec![own], if rng.bool() { vec![own] } else { vec![] }],
            (5..8, _) => vec![vec![], vec![first, own]],
            (8, _) => vec![vec![], vec![own, first, own]],
            (9, _) => vec![vec![first], vec![own, own], vec![own], vec![second]],
            (10, _) => vec![vec![], vec![first, second, own, first, BOOL, second, first]],
            (11, _) => vec![vec![], vec![first, second]],
            _ => vec![[first, second, first][..rng.usize(2..4)].to_vec()],
        };
        profiles.iter_mut().for_each(|profile| rng.shuffle(profile));
        profiles
    }

    pub fn sorts(&self, wanted: impl Fn(Sort) -> bool) -> Vec<Sort> {
        (0..self.constructors.len()).filter(|&sort| wanted(sort)).collect()
    }

    pub fn is_recursive(&self, sort: Sort) -> bool {
        self.constructors[sort].iter().any(|constructor| constructor.arguments.contains(&sort))
    }

    pub fn is_finite(&self, sort: Sort) -> bool {
        let mut fields = self.constructors[sort].iter().flat_map(|constructor| &constructor.arguments);
        fields.all(|&field| field != sort && self.is_finite(field))
    }

    /// If the sort has just a zero and a successor.
    pub fn successor(&self, sort: Sort) -> Option<&Symbol> {
        match &self.constructors[sort][..] {
            [zero, successor] if zero.arguments.is_empty() && successor.arguments == [sort] => Some(successor),
            _ => None,
        }
    }

    /// A ground constructor term with about `size` recursive constructors.
    pub fn value(&self, rng: &mut Rng, sort: Sort, size: usize) -> Term {
        let fits =
            |constructor: &&Symbol| constructor.arguments.contains(&sort) == (size > 0 && self.is_recursive(sort));
        let constructor = *pick(rng, &Vec::from_iter(self.constructors[sort].iter().filter(fits)));
        let share = size.saturating_sub(1).div_ceil(constructor.recursive_places().len().max(1));
        let most = if self.is_recursive(sort) { 3 } else { size };
        let arguments = constructor.arguments.iter().map(|&field| {
            let size = if field == sort { share } else { rng.usize(..=most) };
            self.value(rng, field, size)
        });
        constructor.apply(arguments.collect())
    }
}
