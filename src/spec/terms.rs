//! The terms of rules, in one flat table. Equal terms have the same [`TermId`], which is how shared subterms are found.

use rustc_hash::FxHashMap;
use rwjit_runtime::Symbol;
use smallvec::SmallVec;

/// A term in [`Terms`]. Its arguments have smaller ids than it has.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub(crate) struct TermId(pub u32);

impl TermId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A variable, numbered from 0 within its rule.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub(crate) struct Variable(pub u32);

impl Variable {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The top of a term.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Node<'a> {
    Variable(Variable),
    Apply(Symbol, &'a [TermId]),
}

#[derive(Clone, PartialEq, Eq, Hash, Debug)]
enum Stored {
    Variable(Variable),
    Apply(Symbol, SmallVec<[TermId; 4]>),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Terms {
    stored: Vec<Stored>,
    ids: FxHashMap<Stored, TermId>,
}

impl Terms {
    pub fn variable(&mut self, variable: Variable) -> TermId {
        self.intern(Stored::Variable(variable))
    }

    pub fn apply(&mut self, symbol: Symbol, arguments: &[TermId]) -> TermId {
        self.intern(Stored::Apply(symbol, SmallVec::from_slice(arguments)))
    }

    fn intern(&mut self, term: Stored) -> TermId {
        *self.ids.entry(term).or_insert_with_key(|term| {
            self.stored.push(term.clone());
            TermId(self.stored.len() as u32 - 1)
        })
    }

    pub fn len(&self) -> usize {
        self.stored.len()
    }

    pub fn node(&self, term: TermId) -> Node<'_> {
        match &self.stored[term.index()] {
            Stored::Variable(variable) => Node::Variable(*variable),
            Stored::Apply(symbol, arguments) => Node::Apply(*symbol, arguments),
        }
    }

    /// Every occurrence of a subterm, in prefix order.
    pub fn prefix(&self, term: TermId) -> impl Iterator<Item = Node<'_>> {
        let mut waiting: SmallVec<[TermId; 16]> = smallvec::smallvec![term];
        std::iter::from_fn(move || {
            let node = self.node(waiting.pop()?);
            if let Node::Apply(_, arguments) = node {
                waiting.extend(arguments.iter().rev().copied());
            }
            Some(node)
        })
    }
}
