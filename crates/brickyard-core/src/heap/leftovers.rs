//! A few gaps that one thread keeps in hand.
//!
//! Filling one gap at a time wastes about half of an object at the end of each. With several in hand,
//! an object that does not fit goes into the one that suits it best.

use super::space::Space;
use crate::memory::Span;
use crate::object::MIN_OBJECT_SIZE;

const KEPT: usize = 8;
/// Giving up one this long for a new gap wastes memory that smaller objects could fill.
const WORTH_KEEPING: usize = 192;
/// So does giving up any for an object this large.
const LARGE: usize = 128;
const WASTE_DIVISOR: usize = 8;
const MOST_TRIES: usize = 16;

/// From the smallest to the largest. They are not walkable, and their holder has charge of them.
#[derive(Default)]
pub struct Leftovers {
    gaps: [Span; KEPT],
    /// Bytes that may be so wasted: a share of what the objects that none suited have had.
    credit: usize,
}

impl Leftovers {
    /// Keeps `gap`, and fills the smallest if there are then too many.
    ///
    /// # Safety
    /// It is the caller's, holds nothing, and ends where an object or gap starts.
    #[inline]
    pub unsafe fn put(&mut self, space: &Space, mut gap: Span) {
        if gap.len() > self.gaps[0].len() && gap.len() >= MIN_OBJECT_SIZE {
            let (kept, mut place) = (gap, 0);
            gap = self.gaps[0];
            while place + 1 < KEPT && self.gaps[place + 1].len() < kept.len() {
                self.gaps[place] = self.gaps[place + 1];
                place += 1;
            }
            self.gaps[place] = kept;
        }
        // SAFETY: it is either the caller's gap or an earlier one, of which the same is true.
        unsafe { space.fill(gap) };
    }

    /// Hands over the smallest that has room for `size`.
    #[inline]
    pub fn take(&mut self, size: usize) -> Option<Span> {
        let too_small = self.gaps.iter().filter(|gap| gap.len() < size).count();
        let taken = *self.gaps.get(too_small)?;
        (0..too_small).rev().for_each(|place| self.gaps[place + 1] = self.gaps[place]);
        self.gaps[0] = Span::default();
        Some(taken)
    }

    /// The same, or else the first gap from `next` that has room. Those before it are kept.
    ///
    /// # Safety
    /// What `next` gives may be passed to [`Leftovers::put`].
    #[inline]
    pub unsafe fn take_or_open(
        &mut self,
        space: &Space,
        size: usize,
        mut next: impl FnMut() -> Option<Span>,
    ) -> Option<Span> {
        self.take(size).or_else(|| {
            self.credit = (self.credit + size / WASTE_DIVISOR).min(MOST_TRIES * size);
            for _ in 0..MOST_TRIES {
                if self.gaps[0].len() >= WORTH_KEEPING || size >= LARGE {
                    self.credit = self.credit.checked_sub(self.gaps[0].len())?;
                }
                let gap = next()?;
                if gap.len() >= size {
                    return Some(gap);
                }
                // SAFETY: it came from `next`.
                unsafe { self.put(space, gap) };
            }
            None
        })
    }

    pub fn largest(&self) -> usize {
        self.gaps[KEPT - 1].len()
    }

    pub fn iter(&self) -> impl Iterator<Item = Span> + Clone {
        self.gaps.into_iter().filter(|gap| !gap.is_empty())
    }

    /// Makes them all walkable, and forgets them.
    pub fn fill_all(&mut self, space: &Space) {
        // SAFETY: each was passed to `put`.
        std::mem::take(self).iter().for_each(|gap| unsafe { space.fill(gap) });
    }
}
