//! Which object an address belongs to, and what stays with an object when it moves.

use super::{Mutator, Object, Word};
use crate::Error;

impl Mutator {
    /// The object whose payload `word` points into, for any word at all.
    ///
    /// A word outside the heap costs a few loads. For one in memory that other threads may be
    /// allocating in or sweeping, the call stops the world briefly, and so may collect; it then
    /// looks at what is at that address afterwards. The object may be one that is unreachable but
    /// not yet reclaimed.
    ///
    /// # Errors
    /// Those of [`leave`](Self::leave), if it had to stop the world.
    ///
    /// # Safety
    /// 1. The mutator is inside.
    /// 2. The object is kept, or its references followed, only if it is known to be reachable.
    #[inline]
    pub unsafe fn find_object(&self, word: Word) -> Result<Option<Object>, Error> {
        let mut prepared = Ok(());
        let may_leave = || {
            prepared = self.prepare_to_leave();
            prepared.is_ok()
        };
        // SAFETY: contract 1, and it leaves only once the stack is published.
        let found = unsafe { self.local().find_object(word.0, may_leave) };
        prepared.map(|()| found.map(Object))
    }

    /// The size of any object's payload in bytes, which may be more than was asked for.
    ///
    /// # Safety
    /// 1. The mutator is inside.
    /// 2. The object is live.
    #[doc(hidden)]
    #[inline]
    pub unsafe fn size_of(&self, object: Object) -> usize {
        // SAFETY: contracts 1 and 2.
        unsafe { self.local().describe(object.0) }.1
    }

    /// A 24-bit hash of the object's identity, which stays the same when the object moves.
    ///
    /// # Safety
    /// 1. The mutator is inside.
    /// 2. The object is live.
    #[inline]
    pub unsafe fn identity_hash(&self, object: Object) -> u32 {
        // SAFETY: contracts 1 and 2.
        unsafe { self.local().identity_hash(object.0) }
    }

    /// The object's generation, from 0 (youngest) to 2.
    ///
    /// # Safety
    /// 1. The mutator is inside.
    pub unsafe fn generation(&self, object: Object) -> u8 {
        // SAFETY: contract 1.
        unsafe { self.local().generation(object.0) }
    }

    /// Says that `object` owns `bytes` outside the heap. They bring collections forward as if they
    /// were inside it, until the object dies. Several declarations add up.
    ///
    /// # Safety
    /// 1. The mutator is inside.
    /// 2. The object is live.
    pub unsafe fn declare_external(&self, object: Object, bytes: usize) {
        // SAFETY: contracts 1 and 2.
        unsafe { self.local().declare_external(object.0, bytes) }
    }
}
