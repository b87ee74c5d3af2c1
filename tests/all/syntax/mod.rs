//! The readers, `check` and `convert`.
