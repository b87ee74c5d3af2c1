//! The frames of native code as roots.
//!
//! Every so many frames, a collection leaves a watermark: it redirects the return address to a stub, which goes on to the
//! real one. A mark that is still in place shows that the frames beyond it have not run since, so they hold only old
//! terms, and a minor collection stops there.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{PoisonError, RwLock};

use rustc_hash::FxHashMap;

use super::stubs;
use crate::{Roots, Tracer, Word};

/// The frames from one watermark to the next.
const SPACING: usize = 256;
/// The frames that a backtrace has.
const BACKTRACE: usize = 4096;

/// By return address, where the calling frame has its terms. All threads share it.
#[derive(Default)]
pub struct StackMaps(RwLock<FxHashMap<u64, Box<[i32]>>>);

impl StackMaps {
    /// Adds return addresses, each with offsets from the frame pointer.
    pub fn extend(&self, maps: impl IntoIterator<Item = (u64, Box<[i32]>)>) {
        self.0.write().unwrap_or_else(PoisonError::into_inner).extend(maps);
    }
}

/// A frame that is waiting for a call to return.
#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct Frame {
    /// Where the return address into it is.
    return_slot: *mut u64,
    /// Its frame pointer. The outermost frame has saved a null one.
    pub pointer: *mut u64,
}

impl Frame {
    /// This frame and those beyond it, each with its return address and whether a watermark stands for that.
    fn outwards(self, displaced: &[u64]) -> impl Iterator<Item = (Frame, u64, bool)> {
        // SAFETY: every frame starts with its caller's frame pointer and the return address.
        let caller = |frame: &Frame| unsafe {
            Frame { return_slot: frame.pointer.add(1), pointer: frame.pointer.read() as *mut u64 }
        };
        let (mut displaced, watermark) = (displaced.iter().rev(), stubs::watermark_address());
        let frames =
            std::iter::successors(Some(self), move |frame| Some(caller(frame)).filter(|it| !it.pointer.is_null()));
        // SAFETY: the slot is on the stack, in a frame that is waiting.
        frames.map(move |frame| match unsafe { frame.return_slot.read() } {
            address if address == watermark => (frame, *displaced.next().expect("each mark displaced one"), true),
            address => (frame, address, false),
        })
    }

    pub fn backtrace(self, displaced: &[u64]) -> Vec<u64> {
        self.outwards(displaced).take(BACKTRACE).map(|(_, address, _)| address).collect()
    }
}

pub(super) struct Frames<'a> {
    pub innermost: Frame,
    /// The terms that the innermost frame had in registers.
    pub saved: &'a [AtomicU64],
    pub displaced: &'a mut Vec<u64>,
    pub maps: &'a StackMaps,
    pub bytes: usize,
}

impl Roots for Frames<'_> {
    fn trace(&mut self, tracer: &mut Tracer) {
        for register in self.saved {
            let mut word = Word(register.load(Relaxed));
            tracer.visit(&mut word);
            register.store(word.0, Relaxed);
        }
        let maps = self.maps.0.read().unwrap_or_else(PoisonError::into_inner);
        let (mut fresh, mut past_a_mark) = (Vec::new(), false);
        let mut last: (u64, &[i32]) = (0, &[]);
        for (depth, (frame, address, marked)) in self.innermost.outwards(self.displaced).enumerate() {
            past_a_mark |= marked;
            if past_a_mark && !tracer.is_major() {
                break;
            }
            if !past_a_mark && depth % SPACING == SPACING - 1 {
                // A stack of gigabytes takes long enough to scan that an alarm must not wait for it.
                if tracer.is_abandoned() {
                    return;
                }
                fresh.push(frame.return_slot);
            }
            if address != last.0 {
                last = (address, maps.get(&address).map_or(&[], |offsets| offsets));
            }
            for &offset in last.1 {
                // SAFETY: the stack map says that the frame has a term there during this call.
                tracer.visit(unsafe { &mut *frame.pointer.byte_offset(offset as isize).cast() });
            }
        }
        // SAFETY: each slot holds a return address, and the stub will go on to it.
        self.displaced.extend(fresh.iter().rev().map(|slot| unsafe { slot.replace(stubs::watermark_address()) }));
    }

    fn bytes(&self) -> usize {
        self.bytes
    }
}
