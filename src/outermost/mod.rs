//! Outermost rewriting.
