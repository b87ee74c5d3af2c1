//! What derivations are ordered by: cost, and then length.
//!
//! Every step has a positive weight even if it costs nothing, so a lightest derivation has no cycle.

use std::ops::Add;

const STEP_BITS: u32 = 32;
const MAX_STEPS: u128 = (1 << STEP_BITS) - 1;
const MAX_COST: u128 = u128::MAX >> STEP_BITS;

/// A cost of 96 bits above a length of 32. Each saturates by itself. A rule's cost has 64 bits, so the cost is exact
/// unless the length has saturated too, and a derivation that long is never built.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
#[repr(Rust, packed(4))]
pub(super) struct Weight(u128);

impl Weight {
    pub const ZERO: Weight = Weight(0);

    pub fn step(cost: u64) -> Weight {
        Weight(u128::from(cost) << STEP_BITS | 1)
    }

    /// The length, unless it has saturated.
    pub fn steps(self) -> Option<u64> {
        let steps = self.0 & MAX_STEPS;
        (steps < MAX_STEPS).then_some(steps as u64)
    }
}

impl Add for Weight {
    type Output = Weight;

    fn add(self, other: Weight) -> Weight {
        let cost = (self.0 >> STEP_BITS) + (other.0 >> STEP_BITS);
        let steps = (self.0 & MAX_STEPS) + (other.0 & MAX_STEPS);
        Weight(cost.min(MAX_COST) << STEP_BITS | steps.min(MAX_STEPS))
    }
}

#[cfg(test)]
mod tests {
    use super::Weight;

    #[test]
    fn no_length_outweighs_a_cost() {
        let doubled = |weight| (0..200).fold(weight, |weight: Weight, _| weight + weight);
        assert!(doubled(Weight::step(0)) < Weight::step(1));
        assert!(doubled(Weight::step(u64::MAX)) > Weight::step(u64::MAX) + Weight::step(u64::MAX));
        assert_eq!(doubled(Weight::step(0)).steps(), None);
    }
}
