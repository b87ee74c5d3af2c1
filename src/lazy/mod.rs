//! Lazy rewriting.
