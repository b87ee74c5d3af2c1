//! A subject term: one that is to be rewritten. It is flat, so that no depth troubles reading, walking or dropping it.

use rwjit_runtime::{Names, Symbol};

use super::Signature;

/// One symbol of a subject term, or a run of one unary symbol.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) struct Item {
    pub symbol: Symbol,
    /// At least 1, and more only for a unary symbol: `s^40(0)` is never expanded.
    pub times: u64,
}

#[derive(Clone, PartialEq, Eq, Debug, Default)]
pub(crate) struct Subject {
    /// In prefix order. Read backwards, that is rightmost innermost: the ARM paper's control stack.
    pub items: Vec<Item>,
    /// The name and arity of each symbol that the signature lacks, numbered on from its last. A variable is such a
    /// symbol with no arguments: no rule can tell the two apart.
    pub extras: Vec<(String, usize)>,
}

impl Subject {
    pub fn arity(&self, signature: &Signature, symbol: Symbol) -> usize {
        match symbol.index().checked_sub(signature.len()) {
            None => signature.arity(symbol),
            Some(extra) => self.extras[extra].1,
        }
    }

    pub fn names<'a>(&'a self, signature: &'a Signature) -> SubjectNames<'a> {
        SubjectNames { signature, extras: &self.extras }
    }
}

/// The names of all symbols that a subject term and its reducts can hold.
#[derive(Clone, Copy)]
pub(crate) struct SubjectNames<'a> {
    pub signature: &'a Signature,
    pub extras: &'a [(String, usize)],
}

impl Names for SubjectNames<'_> {
    #[inline]
    fn name(&self, symbol: Symbol) -> &str {
        match symbol.index().checked_sub(self.signature.len()) {
            None => self.signature.name(symbol),
            Some(extra) => &self.extras[extra].0,
        }
    }
}
