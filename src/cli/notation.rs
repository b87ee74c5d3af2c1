//! How the output names rules and positions.

use std::fmt::{self, Display};

use rwjit::Spec;

/// A rule's text is cut to this many characters.
const RULE_WIDTH: usize = 100;

/// The `file:line` of a rule whose number an engine for `spec` gave.
pub fn place(spec: &Spec, rule: usize) -> String {
    let (file, line) = spec.rule(rule).expect("an engine names only the rules of its spec").place();
    format!("{file}:{line}")
}

/// The text of such a rule, cut short if it is long.
pub fn text(spec: &Spec, rule: usize) -> String {
    let mut text = spec.rule(rule).expect("an engine names only the rules of its spec").to_string();
    if let Some((end, _)) = text.char_indices().nth(RULE_WIDTH) {
        text.replace_range(end.., "...");
    }
    text
}

/// A position as `2.1`, or `root`.
pub fn position(path: &[u32]) -> impl Display {
    fmt::from_fn(move |out| if path.is_empty() { out.write_str("root") } else { join(path, ".", out) })
}

/// A position as `[2,1]`.
pub fn json_position(path: &[u32]) -> impl Display {
    fmt::from_fn(move |out| write!(out, "[{}]", fmt::from_fn(|out| join(path, ",", out))))
}

fn join(path: &[u32], separator: &str, out: &mut fmt::Formatter) -> fmt::Result {
    path.iter()
        .enumerate()
        .try_for_each(|(index, step)| write!(out, "{}{step}", if index == 0 { "" } else { separator }))
}
