//! The limits on input. The readers enforce them, and every later stage may rely on them.

/// The bytes of one file, or of one term.
pub(crate) const MAX_FILE_BYTES: usize = 1 << 30;
/// The symbols of a spec, with the new symbols and variables of any one term.
pub(crate) const MAX_SYMBOLS: usize = 250_000;
/// The arguments of a symbol.
pub(crate) const MAX_ARITY: usize = 4096;
/// The depth of a term in a rule. Input terms may have any depth.
pub(crate) const MAX_RULE_DEPTH: usize = 20_000;
/// The symbols that all the powers `s^n(t)` in the rules of a spec stand for.
pub(crate) const MAX_RULE_POWERS: u64 = 2_000_000;
/// The files that a spec imports or includes, each counted as often as it is read.
pub(crate) const MAX_FILES: usize = 1000;
/// The `n` of `s^n(t)` in an input term.
pub(crate) const MAX_POWER: u64 = rwjit_runtime::Word::MAX_COUNT;

const _: () = assert!(MAX_SYMBOLS <= rwjit_runtime::MAX_SYMBOLS);

/// Runs one level of a recursion over rules, on a fresh piece of stack if the current one is nearly used up.
pub(crate) fn deeper<R>(level: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(128 << 10, 4 << 20, level)
}
