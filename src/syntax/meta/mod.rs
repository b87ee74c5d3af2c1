//! META blocks: awk programs that print terms.

use awk_rs::{Interpreter, Lexer, Parser, Token, TokenKind};

use crate::diagnostic::Diagnostic;
use crate::source::{Span, Texts};

#[derive(Default)]
pub(super) struct Allowance {}

pub(super) fn run(texts: &Texts, keyword: Span, program: Span, _: &mut Allowance) -> Result<String, Diagnostic> {
    let fail = |cause: String| Diagnostic::error(format!("META: {cause}")).at(keyword, "");
    let tokens = Lexer::new(texts.text(program)).tokenize().map_err(|error| fail(error.to_string()))?;
    let token = |kind| Token::new(kind, 1, 1);
    let (mut functions, mut main) = (Vec::new(), vec![token(TokenKind::Begin), token(TokenKind::LeftBrace)]);
    let (mut depth, mut in_function) = (0, false);
    for next in tokens {
        let kind = next.kind.clone();
        match &kind {
            TokenKind::Eof => break,
            TokenKind::Function => in_function = true,
            TokenKind::LeftBrace => depth += 1,
            TokenKind::RightBrace => depth -= 1,
            TokenKind::Getline | TokenKind::Pipe => return Err(fail("no input or commands".to_owned())),
            TokenKind::Identifier(name) if name == "system" => return Err(fail("no commands".to_owned())),
            _ => {}
        }
        if in_function { &mut functions } else { &mut main }.push(next);
        in_function &= depth > 0 || kind != TokenKind::RightBrace;
    }
    functions.extend(main);
    functions.extend([TokenKind::Newline, TokenKind::RightBrace, TokenKind::Eof].map(token));
    let program = Parser::new(functions).parse().map_err(|error| fail(error.to_string()))?;
    let mut output = Vec::new();
    Interpreter::new(&program).run(Vec::<&[u8]>::new(), &mut output).map_err(|error| fail(error.to_string()))?;
    Ok(super::decode::narrow(output))
}
