//! The lock of the safe API's cells and collections, whose readers write nothing.

use loom_platform::model::Preemptions::AtMost;
use loom_platform::model::{explore, note, race};
use loom_platform::sync::atomic::AtomicU64;
use loom_platform::sync::atomic::Ordering::{Acquire, Release};
use loom_tests::version_lock::VersionLock;

/// Two words that are equal in every version, accessed as slots are.
#[derive(Default)]
struct Pair {
    lock: VersionLock,
    words: [AtomicU64; 2],
}

impl Pair {
    fn increment(&self) {
        let _locked = self.lock.lock();
        let next = self.words[0].load(Acquire) + 1;
        self.words.iter().for_each(|word| word.store(next, Release));
    }

    fn read(&self) -> u64 {
        let [first, second] =
            self.lock.read(|_| self.words.each_ref().map(|word| word.load(Acquire)));
        assert_eq!(first, second, "a reader saw parts of two versions");
        first
    }
}

#[test]
fn a_reader_sees_one_whole_version() {
    explore(AtMost(3), || {
        let pair = Pair::default();
        race([&mut || (0..2).for_each(|_| pair.increment()), &mut || note(pair.read())]);
    })
    .covers(&["0", "1", "2"]);
}

#[test]
fn writers_take_turns() {
    explore(AtMost(3), || {
        let pair = Pair::default();
        race([&mut || pair.increment(), &mut || pair.increment()]);
        assert_eq!(pair.read(), 2, "a write was lost");
        note("both");
    })
    .covers(&["both"]);
}
