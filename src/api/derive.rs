//! The cheapest derivation.
