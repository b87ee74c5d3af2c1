//! Cheney's copying, for a minor and a major collection alike.
//!
//! Nodes have no header: a word tells the size of its node, and the copies are scanned word by word. A node that has
//! moved holds its new address in its first cell.

use crate::arena::{Arena, Span};
use crate::layout::Layout;
use crate::limits::{Alarm, Stop};
use crate::suspension;
use crate::word::{Word, reserved};

/// Everything outside the heap that holds its words.
pub trait Roots {
    /// Shows each word to `tracer`, which updates it. In a minor collection, a word that the last collection saw and
    /// that has not changed since may be left out.
    fn trace(&mut self, tracer: &mut Tracer);

    /// The memory that the roots themselves take, which counts towards the limit.
    fn bytes(&self) -> usize;
}

impl Roots for [Word] {
    fn trace(&mut self, tracer: &mut Tracer) {
        self.iter_mut().for_each(|word| tracer.visit(word));
    }

    fn bytes(&self) -> usize {
        size_of_val(self)
    }
}

impl<A: Roots + ?Sized, B: Roots + ?Sized> Roots for (&mut A, &mut B) {
    fn trace(&mut self, tracer: &mut Tracer) {
        self.0.trace(tracer);
        self.1.trace(tracer);
    }

    fn bytes(&self) -> usize {
        self.0.bytes() + self.1.bytes()
    }
}

const FORWARDED: u64 = (reserved::MARKER as u64) << 1;

/// One collection in progress.
pub struct Tracer<'a> {
    layout: &'a Layout,
    alarm: &'a Alarm,
    nursery: Span,
    /// The old generation, if it is collected too.
    old: Option<Span>,
    scan: *mut Word,
    top: *mut Word,
    visits: usize,
    stopped: Result<(), Stop>,
}

impl<'a> Tracer<'a> {
    /// `to` must have room for all that lies in `nursery` and `old`.
    pub(crate) fn new(
        layout: &'a Layout,
        alarm: &'a Alarm,
        nursery: Span,
        old: Option<Span>,
        to: &Arena,
    ) -> Tracer<'a> {
        Tracer { layout, alarm, nursery, old, scan: to.top, top: to.top, visits: 0, stopped: Ok(()) }
    }

    /// Whether old nodes move too, so that no root may be left out.
    #[inline]
    pub fn is_major(&self) -> bool {
        self.old.is_some()
    }

    /// Whether the alarm is raised. The collection then fails, so no more roots need be shown.
    pub(crate) fn is_abandoned(&mut self) -> bool {
        self.stopped = self.stopped.and(self.alarm.check());
        self.stopped.is_err()
    }

    /// Keeps the term of `root`, and updates `root` to its new place.
    #[inline]
    pub fn visit(&mut self, root: &mut Word) {
        self.visits += 1;
        if self.moves(*root) {
            *root = self.evacuate(*root);
        }
    }

    /// How many roots were visited.
    pub(crate) fn visits(&self) -> usize {
        self.visits
    }

    #[inline]
    fn moves(&self, word: Word) -> bool {
        self.nursery.holds(word) | self.old.unwrap_or_default().holds(word)
    }

    #[inline]
    fn evacuate(&mut self, word: Word) -> Word {
        let first = word.cell(0);
        if first.tag() == FORWARDED {
            return Word(first.0 ^ FORWARDED | word.tag());
        }
        if word.is_suspension() {
            return self.evacuate_suspension(word);
        }
        self.copy(word, self.layout.node_size(word))
    }

    /// A suspension that has its result gives way to it.
    fn evacuate_suspension(&mut self, mut word: Word) -> Word {
        let start = word;
        while self.moves(word) && word.is_suspension() && word.cell(0).tag() != FORWARDED {
            match suspension::pending_size(word.cell(0)) {
                Some(size) => {
                    self.copy(word, size);
                }
                None => word = word.cell(0),
            }
        }
        // Shorten the chain, so that it is followed once however many words lead into it.
        let mut link = start;
        while link != word {
            // SAFETY: `link` is a suspension with a result, in the space that is being given up.
            link = unsafe { link.cells().replace(word) };
        }
        if self.moves(word) { self.evacuate(word) } else { word }
    }

    #[inline]
    fn copy(&mut self, word: Word, size: usize) -> Word {
        let (from, to) = (word.cells(), self.top);
        // SAFETY: the node has `size` cells, at least one, and the destination has room for every node that moves.
        unsafe {
            match size {
                1 => to.write(from.read()),
                2 => to.copy_from_nonoverlapping(from, 2),
                3 => to.copy_from_nonoverlapping(from, 3),
                4 => to.copy_from_nonoverlapping(from, 4),
                5 => to.copy_from_nonoverlapping(from, 5),
                _ => to.copy_from_nonoverlapping(from, size),
            }
            from.write(Word::node(reserved::MARKER, to));
            self.top = to.add(size);
        }
        Word::node(word.number(), to)
    }

    /// Copies all that the roots lead to, and returns the new top of the destination.
    ///
    /// The copies' holes go to `holes`: native code fills them with young terms and runs no write barrier.
    pub(crate) fn finish(mut self, holes: &mut Vec<*mut Word>) -> Result<*mut Word, Stop> {
        self.stopped?;
        while self.scan < self.top {
            self.alarm.check()?;
            let pause = self.scan.wrapping_add(1 << 16);
            let mut scan = self.scan;
            while scan < self.top.min(pause) {
                // SAFETY: the cells between `scan` and `top` are copies made by this collection.
                unsafe {
                    let word = scan.read();
                    if self.moves(word) {
                        scan.write(self.evacuate(word));
                    } else if word == Word::HOLE {
                        holes.push(scan);
                    }
                    scan = scan.add(1);
                }
            }
            self.scan = scan;
        }
        Ok(self.top)
    }
}
