//! Which format a text is in. Its first word decides, and the file's extension only where that says nothing.

use std::path::Path;

use super::lexer::is_space;
use super::parser::unsupported;
use super::rec;
use crate::diagnostic::Diagnostic;
use crate::source::{Span, Texts};

pub(super) const TRS_FORM: &str = "rwjit reads rules in this form:
(VAR x y)
(RULES
  plus(0, y) -> y
  plus(s(x), y) -> s(plus(x, y))
)";

pub(super) enum Reader {
    Trs,
    Ari,
    Rec,
}

pub(super) fn reader(texts: &Texts, whole: Span, path: Option<&Path>) -> Result<Reader, Diagnostic> {
    let text = texts.text(whole);
    let rest = after_comments(text);
    let start = text.len() - rest.len();
    let first = word(rest);
    let line = Span::new(whole.file, start..start + rest.lines().next().map_or(0, str::len));
    let extension = path.and_then(Path::extension).map(|extension| extension.to_ascii_lowercase());
    let by_extension = match extension.as_ref().and_then(|extension| extension.to_str()) {
        Some("ari") => Some(Reader::Ari),
        Some("rec") => Some(Reader::Rec),
        Some("trs") => Some(Reader::Trs),
        _ => None,
    };
    let looks_like = |what: &str| Diagnostic::error(format!("this looks like {what}")).at(line, "").help(TRS_FORM);

    if rec::starts_spec(first) {
        return Ok(Reader::Rec);
    }
    let opening = rest.strip_prefix('(').map(|inside| word(inside.trim_start_matches(is_space)));
    if MAUDE.contains(&opening.unwrap_or(first))
        && text.lines().any(|line| MAUDE[..6].contains(&word(line.trim_start_matches(['(', ' ', '\t']))))
    {
        return Err(looks_like("a Maude module, which rwjit does not read"));
    }
    match opening {
        Some("format" | "meta-info") => Ok(Reader::Ari),
        Some(_) if has_section(text, "RULES") && !has_section(text, "format") => Ok(Reader::Trs),
        Some("fun" | "sort" | "rule") => Ok(Reader::Ari),
        Some(_) if text.contains("->") && !has_section(text, "RULE") => Err(bare_rules(text, whole).unwrap_or(line))
            .map_err(|line| {
                Diagnostic::error("this looks like bare rules, with no `(RULES ...)` around them")
                    .at(line, "")
                    .help(TRS_FORM)
            }),
        Some(_) => Ok(by_extension.filter(|reader| matches!(reader, Reader::Ari)).unwrap_or(Reader::Trs)),
        None if rest.starts_with("<?xml") || rest.starts_with("<problem") => {
            Err(unsupported("TPDB's XML format", line).help("TPDB has the same systems as `.ari` files"))
        }
        None if has_section(text, "RULES") => Ok(Reader::Trs),
        None if has_section(text, "format") => Ok(Reader::Ari),
        None if text.lines().any(|line| rec::starts_spec(word(line.trim_start()))) => Ok(Reader::Rec),
        None if rest.is_empty() => {
            Err(Diagnostic::error("this file holds no spec").at(Span { end: 0, ..whole }, "").help(TRS_FORM))
        }
        None if rest.contains("->") || rest.contains('→') => {
            Err(looks_like("bare rules, with no `(RULES ...)` around them"))
        }
        None => by_extension.filter(|reader| !matches!(reader, Reader::Trs)).ok_or_else(|| {
            Diagnostic::error("this is not a spec in the `.trs`, `.ari` or `.rec` format").at(line, "").help(TRS_FORM)
        }),
    }
}

/// The words that start a module of Maude, and then other words that may start one of its files.
const MAUDE: [&str; 11] = ["fmod", "mod", "omod", "smod", "fth", "th", "load", "sload", "in", "set", "view"];

/// The first line with an arrow that does not start a section.
fn bare_rules(text: &str, whole: Span) -> Option<Span> {
    let arrow = text.find("->")?;
    let start = text[..arrow].rfind('\n').map_or(0, |end| end + 1);
    let line = text[start..].lines().next()?;
    Some(Span::new(whole.file, start..start + line.len()))
}

fn word(text: &str) -> &str {
    text.split(|end: char| is_space(end) || matches!(end, '(' | ')' | '"')).next().unwrap_or_default()
}

/// Skips white space, and lines that are a comment in any format.
fn after_comments(mut text: &str) -> &str {
    loop {
        text = text.trim_start_matches(is_space);
        if word(text) == "#include" || ![";", "#", "%", "***", "---"].iter().any(|mark| text.starts_with(mark)) {
            return text;
        }
        text = text.split_once('\n').map_or("", |(_, rest)| rest);
    }
}

/// Whether `(` and `name`, in any letter case, occur.
fn has_section(text: &str, name: &str) -> bool {
    text.split('(').skip(1).any(|after| word(after.trim_start_matches(is_space)).eq_ignore_ascii_case(name))
}
