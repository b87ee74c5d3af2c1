//! A run of `match` instructions as a hash table: the paper's remark 4.4.

use crate::minimise::Label;
use crate::spec::Symbol;

#[derive(Debug)]
pub(crate) struct Matches {
    /// `(g, h)` of each `match(g,h)`, in the order of the rules.
    pub cases: Vec<(Symbol, Label)>,
    /// Open addressing, at most half full.
    slots: Box<[Option<(Symbol, Label)>]>,
}

impl Matches {
    pub fn new(cases: Vec<(Symbol, Label)>) -> Matches {
        let slots = vec![None; (2 * cases.len()).next_power_of_two()].into_boxed_slice();
        let mut matches = Matches { cases: Vec::new(), slots };
        for &case in &cases {
            matches.slots[matches.slot(case.0)] = Some(case);
        }
        Matches { cases, ..matches }
    }

    #[inline]
    pub fn get(&self, head: Symbol) -> Option<Label> {
        self.slots[self.slot(head)].map(|(_, next)| next)
    }

    /// The slot that holds `head`, or else the empty one where it would go.
    #[inline]
    fn slot(&self, head: Symbol) -> usize {
        let mask = self.slots.len() - 1;
        let mut slot = (u64::from(head.0).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 40) as usize & mask;
        while self.slots[slot].is_some_and(|(symbol, _)| symbol != head) {
            slot = (slot + 1) & mask;
        }
        slot
    }
}
