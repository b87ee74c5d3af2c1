//! Normal forms as text, `f(a,g(b))`, without recursion and at the speed of a block copy where a term allows it.

use std::io::{self, Write};

use crate::layout::{Layout, Symbol};
use crate::limits::{Alarm, Stop};
use crate::word::Word;

/// Text is handed on, and the alarm is polled, each time this much is ready.
const BLOCK: usize = 64 << 10;
/// The shortest run of one unary symbol that [`Style::Compact`] writes as a power.
const SHORTEST_POWER: u64 = 3;

/// The names of the symbols.
pub trait Names {
    /// The name of one.
    fn name(&self, symbol: Symbol) -> &str;
}

/// How to write a run of one unary symbol.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Style {
    /// As `s(s(s(0)))`.
    Full,
    /// As `s^3(0)`.
    Compact,
}

/// Why a term was not printed to its end.
#[derive(Debug)]
pub enum PrintError {
    /// The writer failed.
    Io(io::Error),
    /// The alarm was raised.
    Stopped(Stop),
}

/// Writes a term without suspensions.
pub fn print(
    layout: &Layout,
    names: &impl Names,
    term: Word,
    style: Style,
    alarm: &Alarm,
    out: &mut dyn Write,
) -> Result<(), PrintError> {
    let mut text = Text { buffer: Vec::with_capacity(256), out, alarm };
    // Each argument that is still to come, with the brackets that close after it.
    let mut waiting: Vec<(Word, u64)> = Vec::new();
    let (mut term, mut closing) = (term, 0);
    loop {
        text.hand_on_if_full()?;
        let head = layout.head(term);
        let name = names.name(head).as_bytes();
        match layout.arity(head) {
            0 => {
                text.push(name);
                text.repeat(b"", b')', closing)?;
                let Some(next) = waiting.pop() else { return text.hand_on() };
                text.buffer.push(b',');
                (term, closing) = next;
            }
            1 => {
                let times;
                (term, times) = below_run(layout, head, term);
                if style == Style::Compact && times >= SHORTEST_POWER {
                    text.push(name);
                    text.push(format!("^{times}(").as_bytes());
                    closing += 1;
                } else {
                    text.repeat(name, b'(', times)?;
                    closing += times;
                }
            }
            arity => {
                text.push(name);
                text.buffer.push(b'(');
                waiting.push((layout.argument(term, arity - 1), closing + 1));
                waiting.extend((1..arity - 1).rev().map(|index| (layout.argument(term, index), 0)));
                (term, closing) = (layout.argument(term, 0), 0);
            }
        }
    }
}

/// What lies below the run of the unary symbol `head` at the top of `term`, and the length of that run.
fn below_run(layout: &Layout, head: Symbol, mut term: Word) -> (Word, u64) {
    let mut times = 0;
    while layout.head(term) == head {
        if let Some((zero, count)) = layout.numeral(term) {
            return (layout.constant(zero), times + count);
        }
        term = layout.argument(term, 0);
        times += 1;
    }
    (term, times)
}

struct Text<'a> {
    buffer: Vec<u8>,
    out: &'a mut dyn Write,
    alarm: &'a Alarm,
}

impl Text<'_> {
    /// Names are short, and a loop over a few bytes beats a call to `memcpy`.
    #[inline]
    fn push(&mut self, bytes: &[u8]) {
        match *bytes {
            [] => {}
            [a] => self.buffer.push(a),
            [a, b] => self.buffer.extend_from_slice(&[a, b]),
            [a, b, c] => self.buffer.extend_from_slice(&[a, b, c]),
            [a, b, c, d] => self.buffer.extend_from_slice(&[a, b, c, d]),
            _ => self.buffer.extend_from_slice(bytes),
        }
    }

    /// Writes `name` and `bracket`, `times` times.
    #[inline]
    fn repeat(&mut self, name: &[u8], bracket: u8, times: u64) -> Result<(), PrintError> {
        if times > 4 {
            return self.repeat_by_blocks(name, bracket, times);
        }
        for _ in 0..times {
            self.push(name);
            self.buffer.push(bracket);
        }
        Ok(())
    }

    fn repeat_by_blocks(&mut self, name: &[u8], bracket: u8, mut times: u64) -> Result<(), PrintError> {
        let unit = name.len() + 1;
        while times > 0 {
            let now = times.min((BLOCK / unit + 1) as u64);
            let start = self.buffer.len();
            let end = start + unit * now as usize;
            self.buffer.extend_from_slice(name);
            self.buffer.push(bracket);
            while self.buffer.len() < end {
                let done = self.buffer.len() - start;
                self.buffer.extend_from_within(start..start + done.min(end - start - done));
            }
            times -= now;
            self.hand_on_if_full()?;
        }
        Ok(())
    }

    #[inline]
    fn hand_on_if_full(&mut self) -> Result<(), PrintError> {
        if self.buffer.len() < BLOCK {
            return Ok(());
        }
        self.alarm.check().map_err(PrintError::Stopped)?;
        self.hand_on()
    }

    fn hand_on(&mut self) -> Result<(), PrintError> {
        self.out.write_all(&self.buffer).map_err(PrintError::Io)?;
        self.buffer.clear();
        Ok(())
    }
}
