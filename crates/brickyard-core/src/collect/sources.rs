//! What refers into the condemned regions from the rest of the heap: cards, and blocks with no barrier.

use super::claims::Claims;
use crate::heap::{Heaps, Walk};
use crate::memory::{Address, LINE, RegionId, Span, prefetch};
use crate::object::Object;
use crate::tables::{CARD_SIZE, CardWord, Plane, Youth};

/// Cards are cold and scattered, so the cache lines of this many runs are fetched ahead.
const RUNS_AHEAD: usize = 6;

#[derive(Clone, Copy)]
enum Source {
    /// The bundle span that starts here.
    Cards(Address),
    Unbarriered(RegionId),
}

/// Each heap's sources are first its own worker's.
pub struct Sources<'a> {
    walk: Walk<'a>,
    oldest: Youth,
    claims: Claims<Source>,
}

/// What scanning one source came to.
pub struct Scanned {
    pub bytes: usize,
    pub stolen: bool,
}

impl<'a> Sources<'a> {
    /// For a collection that condemns `oldest` and all that is younger.
    pub fn new(walk: Walk<'a>, heaps: &Heaps, oldest: Youth) -> Self {
        let (planes, space) = (Plane::for_collection(oldest), &heaps.space);
        // While objects are born in gen2, a young collection has nothing to find.
        let is_needed = oldest != Youth::GEN2 && !heaps.generations.is_pretenuring();
        let mut unbarriered = if is_needed { space.conservative.regions() } else { Vec::new() };
        unbarriered.retain(|&region| space.region(region).scan().is_unbarriered());
        let parts = heaps.space.heaps.iter().zip(heaps.supply.touched()).map(|(heap, touched)| {
            let regions = unbarriered.iter().filter(|region| heap.span.contains(region.start()));
            let cards = heap.cards.dirty_bundles(planes, touched).map(Source::Cards);
            cards.chain(regions.copied().map(Source::Unbarriered))
        });
        Self { walk, oldest, claims: Claims::from_parts(parts) }
    }

    /// What is condemned needs no scanning here: if it is live, tracing will come to it.
    fn is_outside(&self, address: Address) -> bool {
        let youth = self.walk.space.youth.of(address);
        youth != Youth::NONE && youth < self.oldest
    }

    /// Claims a source, if one is left, and passes on each of its objects with the window to be
    /// scanned. The cards that it takes are added to `taken`.
    #[inline]
    pub fn scan_next(
        &self,
        worker: usize,
        taken: &mut Vec<CardWord>,
        mut each: impl FnMut(Object, Span),
    ) -> Option<Scanned> {
        let ((&source, stolen), space) = (self.claims.claim(worker)?, self.walk.space);
        let bytes = match source {
            Source::Cards(start) => {
                let first = taken.len();
                space.cards.take(Plane::for_collection(self.oldest), start, |word| {
                    if self.is_outside(word.start) {
                        taken.push(word);
                    }
                });
                scan_cards(self.walk, &taken[first..], each)
            }
            Source::Unbarriered(region) if self.is_outside(region.start()) => {
                let extent = space.extent(region);
                self.walk.objects_of(region, |object| each(object, extent));
                extent.len()
            }
            Source::Unbarriered(_) => 0,
        };
        Some(Scanned { bytes, stolen })
    }
}

/// Passes on each object under `words` with its window, and returns the bytes under them.
#[inline]
pub fn scan_cards(walk: Walk, words: &[CardWord], mut each: impl FnMut(Object, Span)) -> usize {
    let runs = || words.iter().flat_map(|word| word.runs());
    let (mut ahead, mut bytes) = (runs(), 0);
    let mut fetch_next = || {
        if let Some(run) = ahead.next() {
            walk.space.card_starts.fetch(run.start);
            (0..=CARD_SIZE + LINE)
                .step_by(LINE)
                .for_each(|offset| prefetch(run.start - LINE + offset));
        }
    };
    (0..RUNS_AHEAD).for_each(|_| fetch_next());
    for run in runs() {
        fetch_next();
        bytes += run.len();
        walk.objects_over(run, |object| each(object, run));
    }
    bytes
}
