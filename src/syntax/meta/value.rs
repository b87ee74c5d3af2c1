//! The values of awk. Each string is on the books for as long as it lives, which is how a block's memory is bounded.

use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::rc::Rc;

use awk_rs::value::parse_leading_number;

use super::{Fault, Outcome, printf};
use crate::limits::MAX_META_MEMORY;

/// What a string costs besides its bytes, with the entry of an array that it may be the key of.
const OVERHEAD: usize = 128;

/// The bytes that a block's strings hold.
#[derive(Clone, Default)]
pub(super) struct Memory(Rc<Cell<usize>>);

impl Memory {
    /// Fails unless there is room for a string of this length.
    pub fn admit(&self, length: usize) -> Outcome<()> {
        if self.0.get().saturating_add(length) > MAX_META_MEMORY {
            return Err(Fault::new(format!("needs more memory than the limit of {} MiB", MAX_META_MEMORY >> 20)));
        }
        Ok(())
    }

    pub fn text(&self, text: String) -> Outcome<Rc<Text>> {
        self.admit(text.len())?;
        self.0.set(self.0.get() + text.len() + OVERHEAD);
        Ok(Rc::new(Text { text: text.into_boxed_str(), memory: self.clone() }))
    }

    pub fn string(&self, text: String) -> Outcome<Value> {
        self.text(text).map(Value::String)
    }
}

pub(super) struct Text {
    pub text: Box<str>,
    memory: Memory,
}

impl Drop for Text {
    fn drop(&mut self) {
        self.memory.0.set(self.memory.0.get() - self.text.len() - OVERHEAD);
    }
}

/// Shorter keys come first, so that `for (i in a)` meets whole numbers in their order.
impl Ord for Text {
    fn cmp(&self, other: &Text) -> Ordering {
        (self.text.len(), &self.text).cmp(&(other.text.len(), &other.text))
    }
}

impl PartialOrd for Text {
    fn partial_cmp(&self, other: &Text) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Text {
    fn eq(&self, other: &Text) -> bool {
        self.text == other.text
    }
}

impl Eq for Text {}

pub(super) type Array = Rc<RefCell<BTreeMap<Rc<Text>, Value>>>;

#[derive(Clone, Default)]
pub(super) enum Value {
    #[default]
    Unset,
    Number(f64),
    String(Rc<Text>),
    /// A piece from `split` that looks like a number, and compares as one.
    Numeral(Rc<Text>),
}

impl Value {
    pub fn truth(holds: bool) -> Value {
        Value::Number(f64::from(holds))
    }

    pub fn number(&self) -> f64 {
        match self {
            Value::Unset => 0.0,
            Value::Number(number) => *number,
            Value::String(text) | Value::Numeral(text) => parse_leading_number(&text.text),
        }
    }

    pub fn text(&self) -> Cow<'_, str> {
        match self {
            Value::Unset => "".into(),
            Value::Number(number) if number.fract() == 0.0 => printf::whole(*number).into(),
            Value::Number(number) => printf::general(*number, 6).into(),
            Value::String(text) | Value::Numeral(text) => (&*text.text).into(),
        }
    }

    /// The bytes that an operation on it may have to go through.
    pub fn weight(&self) -> usize {
        match self {
            Value::String(text) | Value::Numeral(text) => text.text.len(),
            Value::Unset | Value::Number(_) => 0,
        }
    }

    pub fn is_true(&self) -> bool {
        match self {
            Value::String(text) => !text.text.is_empty(),
            _ => self.number() != 0.0,
        }
    }

    pub fn compare(&self, other: &Value) -> Option<Ordering> {
        match (self, other) {
            (Value::String(_), _) | (_, Value::String(_)) => Some(self.text().cmp(&other.text())),
            _ => self.number().partial_cmp(&other.number()),
        }
    }
}

/// awk decides by use whether a name is a scalar or an array, and passes only arrays by reference.
#[derive(Default)]
pub(super) struct Variable {
    pub value: Value,
    pub array: Option<Array>,
}

/// What an assignment changes.
pub(super) enum Place {
    Variable(Rc<RefCell<Variable>>),
    Element(Array, Rc<Text>),
}

impl Place {
    pub fn get(&self) -> Value {
        match self {
            Place::Variable(variable) => variable.borrow().value.clone(),
            Place::Element(array, key) => array.borrow_mut().entry(key.clone()).or_default().clone(),
        }
    }

    pub fn set(self, value: Value) {
        match self {
            Place::Variable(variable) => variable.borrow_mut().value = value,
            Place::Element(array, key) => drop(array.borrow_mut().insert(key, value)),
        }
    }
}
