//! `rwjit derive`, as a user runs it.
