//! Terms as plain trees.

use std::fmt;
use std::rc::Rc;

/// A variable, or a symbol with its arguments. It prints as rwjit prints it.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Term(Rc<Node>);

#[derive(PartialEq, Eq, Debug)]
struct Node {
    size: usize,
    /// Tells most names apart without a look at them.
    digest: u32,
    is_variable: bool,
    name: Rc<str>,
    arguments: Vec<Term>,
}

fn digest(name: &str) -> u32 {
    name.bytes().fold(0, |digest, byte| digest.rotate_left(7) ^ u32::from(byte))
}

impl Term {
    pub fn variable(name: &str) -> Term {
        Term(Rc::new(Node {
            size: 1,
            digest: digest(name),
            is_variable: true,
            name: name.into(),
            arguments: Vec::new(),
        }))
    }

    pub fn apply(name: impl Into<Rc<str>>, arguments: Vec<Term>) -> Term {
        let size = arguments.iter().fold(1, |size: usize, argument| size.saturating_add(argument.size()));
        let name = name.into();
        Term(Rc::new(Node { size, digest: digest(&name), is_variable: false, name, arguments }))
    }

    pub fn constant(name: &str) -> Term {
        Term::apply(name, Vec::new())
    }

    /// `name^times(self)`.
    pub fn under(self, name: &str, times: usize) -> Term {
        let name: Rc<str> = name.into();
        (0..times).fold(self, |term, _| Term::apply(name.clone(), vec![term]))
    }

    /// The same head symbol over other arguments.
    pub fn with_arguments(&self, arguments: Vec<Term>) -> Term {
        Term::apply(self.0.name.clone(), arguments)
    }

    pub fn is_variable(&self) -> bool {
        self.0.is_variable
    }

    pub fn name(&self) -> &str {
        &self.0.name
    }

    #[inline]
    pub fn has_head_of(&self, other: &Term) -> bool {
        self.0.digest == other.0.digest && self.name() == other.name()
    }

    pub fn arguments(&self) -> &[Term] {
        &self.0.arguments
    }

    /// The number of its subterms, as a tree.
    pub fn size(&self) -> usize {
        self.0.size
    }

    /// In prefix order, starting with the term itself.
    pub fn subterms(&self) -> impl Iterator<Item = &Term> {
        let mut waiting = vec![self];
        std::iter::from_fn(move || {
            let term = waiting.pop()?;
            waiting.extend(term.arguments().iter().rev());
            Some(term)
        })
    }

    /// Each occurrence of a variable.
    pub fn variables(&self) -> impl Iterator<Item = &Term> {
        self.subterms().filter(|term| term.is_variable())
    }

    /// Applies `change` to each subterm, from the leaves up.
    pub fn map(&self, change: &impl Fn(Term) -> Term) -> Term {
        if self.arguments().is_empty() {
            return change(self.clone());
        }
        change(self.with_arguments(self.arguments().iter().map(|argument| argument.map(change)).collect()))
    }

    /// Replaces each occurrence of `old`.
    pub fn replace(&self, old: &Term, new: &Term) -> Term {
        self.map(&|term| if term == *old { new.clone() } else { term })
    }

    /// Replaces the subterm that is number `place` in prefix order, if there is one.
    pub fn replace_at(&self, mut place: usize, new: &Term) -> Term {
        if place == 0 {
            return new.clone();
        }
        for (index, argument) in self.arguments().iter().enumerate() {
            if place <= argument.size() {
                let mut arguments = self.arguments().to_vec();
                arguments[index] = argument.replace_at(place - 1, new);
                return self.with_arguments(arguments);
            }
            place -= argument.size();
        }
        self.clone()
    }

    fn write(&self, text: &mut String) {
        text.push_str(self.name());
        for (index, argument) in self.arguments().iter().enumerate() {
            text.push(if index == 0 { '(' } else { ',' });
            argument.write(text);
        }
        if !self.arguments().is_empty() {
            text.push(')');
        }
    }
}

impl fmt::Display for Term {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut text = String::new();
        self.write(&mut text);
        formatter.write_str(&text)
    }
}
