//! Hash tables within a budget. The standard one cannot be interrupted while it grows, which takes a second at the sizes
//! that a search reaches.

use std::hash::{BuildHasher, Hash};
use std::iter::repeat_n;
use std::ops;

use rustc_hash::FxBuildHasher;
use rwjit_runtime::Stop;

use super::budget::{Budget, List};

pub(super) fn hash(key: impl Hash) -> u32 {
    (FxBuildHasher.hash_one(key).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32
}

#[derive(Clone, Copy)]
struct Slot {
    hash: u32,
    id: u32,
}

const VACANT: u32 = u32::MAX;

/// Finds the ids of items that are stored elsewhere, by linear probing. It is at most half full.
pub(super) struct Index {
    slots: List<Slot>,
    used: usize,
}

impl Index {
    pub fn new(budget: &Budget) -> Index {
        Index { slots: List::new(budget), used: 0 }
    }

    #[inline]
    pub fn find(&self, hash: u32, is_it: impl Fn(u32) -> bool) -> Option<u32> {
        let mask = self.slots.len().checked_sub(1)?;
        let run = (hash as usize..).map(|at| self.slots[at & mask]).take_while(|slot| slot.id != VACANT);
        run.filter(|slot| slot.hash == hash).map(|slot| slot.id).find(|&id| is_it(id))
    }

    pub fn insert(&mut self, hash: u32, id: u32) -> Result<(), Stop> {
        if 2 * self.used >= self.slots.len() {
            let (mut slots, size) = (List::new(self.slots.budget()), (4 * self.used).max(16));
            slots.reserve(size)?;
            slots.extend(repeat_n(Slot { hash: 0, id: VACANT }, size))?;
            for &slot in self.slots.iter().filter(|slot| slot.id != VACANT) {
                slots.budget().poll()?;
                place(&mut slots, slot);
            }
            self.slots = slots;
        }
        place(&mut self.slots, Slot { hash, id });
        self.used += 1;
        Ok(())
    }
}

fn place(slots: &mut [Slot], slot: Slot) {
    let mask = slots.len() - 1;
    let mut at = slot.hash as usize & mask;
    while slots[at].id != VACANT {
        at = (at + 1) & mask;
    }
    slots[at] = slot;
}

/// A map whose entries are numbered in the order of their insertion, and can be indexed by that number.
pub(super) struct Map<K, V> {
    entries: List<(K, V)>,
    index: Index,
}

impl<K: Copy + Eq + Hash, V> Map<K, V> {
    pub fn new(budget: &Budget) -> Map<K, V> {
        Map { entries: List::new(budget), index: Index::new(budget) }
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn find(&self, key: K) -> Option<u32> {
        self.index.find(hash(key), |id| self.key(id) == key)
    }

    pub fn get(&self, key: K) -> Option<&V> {
        self.find(key).map(|id| &self[id])
    }

    pub fn key(&self, id: u32) -> K {
        self.entries[id as usize].0
    }

    /// Adds an entry for a key that has none.
    pub fn insert(&mut self, key: K, value: V) -> Result<u32, Stop> {
        let id = self.entries.push((key, value))?;
        self.index.insert(hash(key), id)?;
        Ok(id)
    }
}

impl<K, V> ops::Index<u32> for Map<K, V> {
    type Output = V;

    fn index(&self, id: u32) -> &V {
        &self.entries[id as usize].1
    }
}

impl<K, V> ops::IndexMut<u32> for Map<K, V> {
    fn index_mut(&mut self, id: u32) -> &mut V {
        &mut self.entries[id as usize].1
    }
}
