//! From the tokens of a block to a program. Forms of awk that the parser of awk-rs lacks are first put into ones it has.
//!
//! ```text
//! printf("%d", x)        printf "%d", x
//! (i, j) in a            ((i) SUBSEP "" (j)) in a
//! x (y)                  x "" (y)
//! do x++; while (y)      do x++ while (y)
//! x ** 0x10              x ^ 16
//! ```

use awk_rs::ast::Program;
use awk_rs::{Parser, SourceLocation, Token, TokenKind};
use rustc_hash::FxHashSet;

use super::{Fault, Outcome, builtins};

/// The functions stay as they are, and all else becomes the body of one `BEGIN`.
pub(super) fn parse(tokens: &[Token]) -> Outcome<Program> {
    let location = tokens.last().map_or(SourceLocation::new(1, 1), |last| last.location);
    let added = |kind| Token { kind, location };
    let (mut program, mut body) = (Vec::new(), Vec::new());
    let (mut open, mut in_function) = (Vec::new(), false);
    for token in without_lists(&respelled(tokens)) {
        match token.kind {
            TokenKind::Function if open.is_empty() => in_function = true,
            TokenKind::Begin if open.is_empty() => continue,
            TokenKind::LeftBrace => open.push(token.location),
            TokenKind::RightBrace if open.pop().is_none() => {
                return Err(Fault::at("has a surplus `}`", token.location));
            }
            _ => {}
        }
        let ends_function = token.kind == TokenKind::RightBrace && open.is_empty();
        if in_function { &mut program } else { &mut body }.push(token);
        in_function &= !ends_function;
    }
    if let Some(&brace) = open.last() {
        return Err(Fault::at("has an unclosed `{`", brace));
    }
    program.extend([TokenKind::Newline, TokenKind::Begin, TokenKind::LeftBrace].map(added));
    program.extend(body);
    program.extend([TokenKind::Newline, TokenKind::RightBrace, TokenKind::Eof].map(added));
    Parser::new(program).parse().map_err(Fault::of_syntax)
}

/// Makes the changes that two tokens in a row decide.
fn respelled(tokens: &[Token]) -> Vec<Token> {
    use TokenKind::{And, Caret, CaretAssign, Colon, Comma, Do, Identifier, LeftBrace, LeftParen, Newline, Number};
    use TokenKind::{Function, Or, Question, Semicolon, Star, StarAssign, While};
    let defined = tokens.windows(2).filter_map(|pair| match (&pair[0].kind, &pair[1].kind) {
        (Function, Identifier(name)) => Some(name.as_str()),
        _ => None,
    });
    let functions: FxHashSet<&str> = defined.chain(builtins::NAMES).collect();
    let (mut out, mut in_bare_do): (Vec<Token>, _) = (Vec::new(), false);
    for token in tokens {
        let Some(last) = out.last_mut() else {
            out.push(token.clone());
            continue;
        };
        let distance = token.location.column.wrapping_sub(last.location.column);
        match (&last.kind, &token.kind) {
            (Comma | And | Or | Question | Colon | Do, Newline) => {}
            (Star, Star) => last.kind = Caret,
            (Star, StarAssign) => last.kind = CaretAssign,
            (Number(0.0), Identifier(name)) if distance == 1 && hexadecimal(name).is_some() => {
                last.kind = Number(hexadecimal(name).unwrap_or_default());
            }
            (Identifier(name), LeftParen) if distance > name.len() && !functions.contains(name.as_str()) => {
                out.extend([Token { kind: TokenKind::String(String::new()), location: token.location }, token.clone()]);
            }
            (Semicolon, While) if in_bare_do => (*last, in_bare_do) = (token.clone(), false),
            (before, kind) => {
                in_bare_do = if *before == Do { *kind != LeftBrace } else { in_bare_do && *kind != While };
                out.push(token.clone());
            }
        }
    }
    out
}

fn hexadecimal(after_zero: &str) -> Option<f64> {
    u64::from_str_radix(after_zero.strip_prefix(['x', 'X'])?, 16).ok().map(|number| number as f64)
}

/// Takes apart the two kinds of list in round brackets that are no arguments of a call.
fn without_lists(tokens: &[Token]) -> Vec<Token> {
    use TokenKind::{Comma, Identifier, In, LeftBracket, LeftParen, Newline, Print, Printf, RightBrace, RightBracket};
    use TokenKind::{RightParen, Semicolon};
    let mut replacements: Vec<Option<Vec<TokenKind>>> = vec![None; tokens.len()];
    // Each open bracket, with the commas directly inside it.
    let mut open: Vec<(usize, Vec<usize>)> = Vec::new();
    for (at, token) in tokens.iter().enumerate() {
        match token.kind {
            LeftParen | LeftBracket => open.push((at, Vec::new())),
            Comma => open.last_mut().into_iter().for_each(|(_, commas)| commas.push(at)),
            RightBracket => drop(open.pop()),
            RightParen => {
                let Some((start, commas)) = open.pop().filter(|(_, commas)| !commas.is_empty()) else { continue };
                let before = start.checked_sub(1).map(|before| &tokens[before].kind);
                match (before, tokens.get(at + 1).map(|after| &after.kind)) {
                    (Some(Print | Printf), None | Some(Newline | Semicolon | RightBrace)) => {
                        (replacements[start], replacements[at]) = (Some(Vec::new()), Some(Vec::new()));
                    }
                    (Some(Identifier(_)), _) => {}
                    (_, Some(In)) => {
                        (replacements[start], replacements[at]) = (Some(vec![LeftParen; 2]), Some(vec![RightParen; 2]));
                        for comma in commas {
                            replacements[comma] = Some(vec![
                                RightParen,
                                Identifier("SUBSEP".into()),
                                TokenKind::String(String::new()),
                                LeftParen,
                            ]);
                        }
                    }
                    _ => {}
                }
            }
            _ => {}
        }
    }
    let replaced = tokens.iter().zip(replacements).flat_map(|(token, kinds)| {
        kinds
            .unwrap_or_else(|| vec![token.kind.clone()])
            .into_iter()
            .map(|kind| Token { kind, location: token.location })
    });
    replaced.collect()
}
