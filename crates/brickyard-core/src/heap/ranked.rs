//! Each heap's stacks of things by rank, under one word that says which ranks are worth a look.

use crate::sync::{Mutex, lock};
use crossbeam::utils::CachePadded;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

type Stacks<T> = [Vec<T>; u64::BITS as usize];

pub struct Ranked<T> {
    heaps: Box<[CachePadded<Mutex<Stacks<T>>>]>,
    /// A bit for each rank that may have something. The heaps' locks order its changes: see `pop`.
    ranks: CachePadded<AtomicU64>,
}

impl<T> Ranked<T> {
    pub fn new(heaps: usize) -> Self {
        let stacks = |_| CachePadded::new(Mutex::new(std::array::from_fn(|_| Vec::new())));
        Self { heaps: (0..heaps).map(stacks).collect(), ranks: CachePadded::default() }
    }

    #[inline]
    pub fn ranks(&self) -> u64 {
        self.ranks.load(Relaxed)
    }

    pub fn push(&self, heap: usize, rank: usize, item: T) {
        let mut stacks = lock(&self.heaps[heap]);
        stacks[rank].push(item);
        if self.ranks() >> rank & 1 == 0 {
            self.ranks.fetch_or(1 << rank, Relaxed);
        }
    }

    /// From heap number `home`, if that has one.
    pub fn pop(&self, home: usize, rank: usize) -> Option<T> {
        let from_home = || self.heaps[home..].iter().chain(&self.heaps[..home]);
        let find = || from_home().find_map(|stacks| lock(stacks)[rank].pop());
        find().or_else(|| {
            // A push either comes before this second look, or finds the bit clear.
            self.ranks.fetch_and(!(1 << rank), Relaxed);
            find().inspect(|_| _ = self.ranks.fetch_or(1 << rank, Relaxed))
        })
    }

    pub fn retain(&self, mut keep: impl FnMut(&T) -> bool) {
        for stacks in self.heaps.iter().take_while(|_| self.ranks() != 0) {
            lock(stacks).iter_mut().for_each(|stack| stack.retain(&mut keep));
        }
    }

    /// No other thread uses it meanwhile.
    pub fn clear(&self) {
        self.retain(|_| false);
        self.ranks.store(0, Relaxed);
    }
}
