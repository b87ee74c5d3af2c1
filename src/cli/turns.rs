//! Keeps the output in the order of the input while terms end in any order.
//!
//! An answer that is early waits here, and its thread goes on to another term. What may wait is bounded, so memory
//! stays flat behind one slow term.

use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use super::console::{Console, console};

/// About the most bytes of answers that wait.
const MOST_WAITING: usize = 16 << 20;

/// All that is still to be written for one term.
#[derive(Default)]
pub struct Answer {
    pub stdout: Vec<u8>,
    /// For stderr, after the rest.
    pub message: Option<String>,
}

impl Answer {
    fn bytes(&self) -> usize {
        2 * size_of::<Answer>() + self.stdout.capacity() + self.message.as_ref().map_or(0, String::capacity)
    }
}

/// The turns of terms that are numbered from 0.
#[derive(Default)]
pub struct Turns {
    state: Mutex<State>,
    advanced: Condvar,
}

#[derive(Default)]
struct State {
    /// Whose turn it is.
    next: usize,
    early: BTreeMap<usize, Answer>,
    bytes: usize,
    /// The threads that wait for a turn. With none, the system call that would wake them is saved.
    sleepers: usize,
}

impl State {
    /// Writes the answer whose turn it is, and the early ones that follow it.
    fn write(&mut self, answer: Answer, console: &mut Console) {
        let mut ready = Some(answer);
        while let Some(answer) = ready {
            console.out(answer.stdout);
            answer.message.into_iter().for_each(|message| console.message(message));
            self.next += 1;
            ready = self.early.remove(&self.next).inspect(|answer| self.bytes -= answer.bytes());
        }
        console.settle();
    }
}

impl Turns {
    /// Whether every earlier term is answered, so that this one may write to the console itself.
    pub fn has_come(&self, term: usize) -> bool {
        self.state().next == term
    }

    pub fn wait_for(&self, term: usize) {
        drop(self.wait_until(|state| state.next == term));
    }

    /// Ends the term's turn, now or when it comes.
    pub fn hand_in(&self, term: usize, answer: Answer) {
        let mut state = self.wait_until(|state| state.next == term || state.bytes < MOST_WAITING);
        let (state, mut console) = (&mut *state, console());
        if state.next == term {
            state.write(answer, &mut console);
            if state.sleepers > 0 {
                self.advanced.notify_all();
            }
        } else {
            state.bytes += answer.bytes();
            state.early.insert(term, answer);
        }
        if let Some(progress) = console.progress() {
            progress.done = Some(state.next + state.early.len());
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wait_until(&self, ready: impl Fn(&State) -> bool) -> MutexGuard<'_, State> {
        let mut state = self.state();
        state.sleepers += 1;
        state = self.advanced.wait_while(state, |state| !ready(state)).unwrap_or_else(PoisonError::into_inner);
        state.sleepers -= 1;
        state
    }
}
