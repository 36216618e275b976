//! A real collector with the verifier on, some roots, and objects that know their own names.

use loom_platform::sync::atomic::{AtomicU64, Ordering::Relaxed};
use loom_tests::collector::{
    Collection, Collector, Ephemeron, Local, Mutator, Placement, RootRegistration, fast_paths,
};
use loom_tests::config::{Config, Mover};
use loom_tests::memory::{Address, WORD};
use loom_tests::mutator::{Handle, HandleKind, RootSource, RootVisitor};
use loom_tests::object::{Layout, Object, RefMap, Refs, Scan, Slot, Weakness, Word};
use loom_tests::report::{PauseRecord, Reason};
use loom_tests::tables::Youth;
use std::ptr::NonNull;
use std::sync::{Arc, Mutex};

pub const EVACUATION: Mover = Mover::Evacuation { allowance: usize::MAX };
/// Survivors are marked where they lie.
pub const NO_ROOM: Mover = Mover::Evacuation { allowance: 0 };

/// Every object but a weak one starts with this many references, and then its name.
pub const FIELDS: usize = 3;

const fn record(size: usize) -> Layout {
    Layout::record(size, WORD, Refs::Map(RefMap::Inline((1 << FIELDS) - 1)))
}

static SMALL: Layout = record((FIELDS + 1) * WORD);
static MEDIUM: Layout = record(392);
static CELL: Layout = record(16_000);
static BULKY: Layout = record(31_000);
static HUGE: Layout = record(8 << 20);
static LARGE: Layout = record(200_000);
static DENSE: Layout = record(250_000);
static WEAK: Layout = Layout::weak(Weakness::Short);
static LONG_WEAK: Layout = Layout::weak(Weakness::Long);
static EPHEMERON: Layout = Layout::weak(Weakness::Ephemeron);

#[derive(Clone, Copy)]
pub enum Shape {
    /// In the moving space.
    Small,
    /// The same, and ten fill a brick.
    Medium,
    /// The same, and eight fill a region.
    Bulky,
    /// In a block of the fixed space, and large enough to be handed out one at a time.
    Cell,
    /// In a region of its own. Marking one is enough work to wake the other workers.
    Large,
    /// The same, and nearly fills it.
    Dense,
}

/// One of the world's roots.
#[derive(Clone, Copy)]
pub struct Root(pub usize);

/// An ambiguous root, which pins.
pub const PIN: Root = Root(0);

#[derive(Default)]
struct Roots([AtomicU64; 8]);

// SAFETY: it lists all of its slots, and they change only inside the heap.
unsafe impl RootSource for Roots {
    fn visit(&self, visitor: &mut RootVisitor) {
        let [pin, precise @ ..] = &self.0;
        visitor.ambiguous(Word::new(pin.load(Relaxed)));
        // SAFETY: the registration keeps the slots, and they hold only null or references.
        precise.iter().for_each(|root| unsafe { visitor.slot(Slot::of(root)) });
    }
}

pub struct World {
    pub collector: Collector,
    roots: Arc<Roots>,
    _registration: RootRegistration,
}

impl World {
    pub fn new(heaps: usize) -> Self {
        Self::with(Config { heaps: Some(heaps), verify: true, ..Config::default() })
    }

    /// One whose young collections all move their survivors in one way.
    pub fn moving(heaps: usize, mover: Mover) -> Self {
        Self::with(Config {
            heaps: Some(heaps),
            verify: true,
            mover: Some(mover),
            ..Config::default()
        })
    }

    pub fn with(config: Config) -> Self {
        let gen0_size = config.gen0_size.or(Some(4 << 20));
        let config = Config { heap_limit: Some(16 << 20), gen0_size, ..config };
        let (collector, roots) = (Collector::new(config).unwrap(), Arc::<Roots>::default());
        Self { _registration: collector.add_roots(roots.clone()), collector, roots }
    }

    pub fn attach(&self) -> Thread<'_> {
        Thread { world: self, mutator: self.collector.attach() }
    }

    pub fn collect(&self, what: Collection) {
        self.collector.collect(what).unwrap();
    }

    /// Collects, and returns the record of the pause.
    pub fn record(&self, what: Collection) -> PauseRecord {
        let last = Arc::new(Mutex::new(None));
        let kept = Arc::clone(&last);
        let keep = move |pause: &PauseRecord| *kept.lock().unwrap() = Some(pause.clone());
        self.collector.reporter().set_listener(Some(Arc::new(keep)));
        self.collect(what);
        last.lock().unwrap().take().expect("there was a pause")
    }

    /// Does the running cycle's marking, closing pause and sweeping on this thread.
    pub fn finish_cycle(&self) {
        self.collector.wait_for_background().unwrap();
    }

    /// Runs a background cycle, and `work` right after its closing pause, when nothing is swept yet.
    pub fn before_the_sweep(&self, work: &mut (dyn FnMut() + Send)) {
        // SAFETY: the listener has given it up by the end of this function.
        let work: &'static mut (dyn FnMut() + Send) = unsafe { std::mem::transmute(work) };
        let waiting = Arc::new(Mutex::new(Some(work)));
        let listener = Arc::clone(&waiting);
        self.collector.reporter().set_listener(Some(Arc::new(move |pause: &PauseRecord| {
            let work = listener.lock().unwrap().take_if(|_| pause.reason == Reason::BackgroundEnd);
            work.into_iter().for_each(|work| work());
        })));
        self.collect(Collection::Background);
        self.finish_cycle();
        assert!(waiting.lock().unwrap().take().is_none(), "the cycle had no closing pause");
    }
}

pub struct Thread<'a> {
    world: &'a World,
    mutator: Mutator,
}

impl Thread<'_> {
    pub fn inside<R>(&mut self, work: impl FnOnce(&Inside) -> R) -> R {
        // SAFETY: we are outside, and leave below.
        unsafe { self.mutator.enter() };
        let result = work(&Inside { world: self.world, mutator: &self.mutator });
        // SAFETY: we entered, and the models keep their references in roots.
        unsafe { self.mutator.leave() };
        result
    }
}

/// A mutator inside the heap. The models pass it only references that they got since entering.
pub struct Inside<'a> {
    world: &'a World,
    mutator: &'a Mutator,
}

fn object(reference: Word) -> Object {
    let payload = Address::new(reference.get() as usize).as_ptr();
    Object::from_ptr(NonNull::new(payload).expect("a reference has been lost"))
}

fn word_at<'a>(address: Address) -> &'a AtomicU64 {
    // SAFETY: the callers pass aligned addresses in the heap or its tables, which stay mapped.
    unsafe { AtomicU64::from_ptr(address.as_ptr()) }
}

fn field(holder: Word, index: usize) -> Slot {
    // SAFETY: objects are aligned to 8.
    unsafe { Slot::at(object(holder).address() + index * WORD) }
}

impl Inside<'_> {
    fn allocate(&self, layout: &'static Layout, placement: Placement, words: &[Word]) -> Word {
        self.make_with(layout, placement, 0, &Vec::from_iter(words.iter().copied().enumerate()))
    }

    /// Initialises some words with no barrier, as an embedder does. The rest are null.
    pub fn make_with(
        &self,
        layout: &'static Layout,
        placement: Placement,
        length: usize,
        words: &[(usize, Word)],
    ) -> Word {
        let size = layout.size_for(length).unwrap();
        let length = layout.is_array().then_some((0, Word::new(length as u64)));
        // SAFETY: we are inside, and fill all that the layout names before publishing.
        unsafe {
            let new = self.mutator.reserve(layout, size, placement).unwrap();
            new.as_ptr().write_bytes(0, size - WORD);
            for &(index, word) in length.iter().chain(words) {
                word_at(new.address() + index * WORD).store(word.get(), Relaxed);
            }
            self.mutator.publish(new, layout);
            new.into()
        }
    }

    pub fn make(&self, shape: Shape, name: char, fields: &[Word]) -> Word {
        let mut words = [Word::NULL; FIELDS + 1];
        words[..fields.len()].copy_from_slice(fields);
        words[FIELDS] = Word::new(name.into());
        match shape {
            Shape::Small => self.allocate(&SMALL, Placement::Any, &words),
            Shape::Medium => self.allocate(&MEDIUM, Placement::Any, &words),
            Shape::Bulky => self.allocate(&BULKY, Placement::Any, &words),
            Shape::Cell => self.allocate(&CELL, Placement::Fixed, &words),
            Shape::Dense => self.allocate(&DENSE, Placement::Fixed, &words),
            Shape::Large => self.allocate(&LARGE, Placement::Fixed, &words),
        }
    }

    /// One that is too large to be born young. It leaves the heap meanwhile.
    pub fn old_run(&self, name: char) -> Word {
        // SAFETY: we are inside, the caller holds no references, and null suits every field.
        let new = unsafe { self.mutator.allocate_zeroed(&HUGE, 0, Placement::Barriered) };
        let new = new.unwrap().into();
        word_at(field(new, FIELDS).address()).store(name.into(), Relaxed);
        new
    }

    /// It has no header if it is small.
    pub fn untyped(&self, bytes: usize, scan: Scan) -> Word {
        self.world.collector.set_custom_scan(|object, size, each| {
            let words = (0..size).step_by(WORD).map(|offset| word_at(object.address() + offset));
            words.for_each(|word| each(Word::new(word.load(Relaxed))));
        });
        // SAFETY: we are inside.
        unsafe { self.mutator.allocate_bare(bytes, scan) }.unwrap().into()
    }

    pub fn leaf(&self, name: char) -> Word {
        self.make(Shape::Small, name, &[])
    }

    pub fn weak(&self, target: Word) -> Word {
        self.allocate(&WEAK, Placement::Any, &[target])
    }

    pub fn long_weak(&self, target: Word) -> Word {
        self.allocate(&LONG_WEAK, Placement::Any, &[target])
    }

    pub fn ephemeron(&self, key: Word, value: Word) -> Word {
        self.allocate(&EPHEMERON, Placement::Any, &[key, value])
    }

    pub fn linked_ephemeron(&self, key: Word, value: Word) -> Word {
        static LINKED: Layout = Layout::linked_ephemeron();
        self.allocate(&LINKED, Placement::Any, &[key, value, Word::NULL])
    }

    pub fn entry(&self, linked_ephemeron: Word) -> Ephemeron<'_> {
        // SAFETY: we are inside, and it is live.
        unsafe { Ephemeron::new(self.mutator, object(linked_ephemeron)) }
    }

    /// A finalizer with data, which nothing knows how to call.
    pub fn add_call(&self, reference: Word, data: Word) {
        // SAFETY: we are inside, and both are live.
        unsafe { self.mutator.add_call(object(reference), 0, data, true) }
    }

    pub fn local(&self) -> &Local {
        self.mutator
    }

    pub fn object(&self, reference: Word) -> Object {
        object(reference)
    }

    pub fn slot(&self, holder: Word, index: usize) -> Slot {
        field(holder, index)
    }

    pub fn value_of(&self, ephemeron: Word) -> Word {
        // SAFETY: we are inside, and it is a live ephemeron.
        unsafe { self.mutator.read_ephemeron_value(field(ephemeron, 1)) }
    }

    pub fn add_finalizer(&self, reference: Word) {
        // SAFETY: we are inside, and it is live.
        unsafe { self.mutator.add_finalizer(object(reference), Mutator::finalizer(|_, _| {})) }
    }

    pub fn handle(&self, word: Word) -> Handle {
        // SAFETY: we are inside, and it is null or live.
        unsafe { self.mutator.handle(word, HandleKind::Strong) }
    }

    /// Returns what the handle held.
    pub fn replace(&self, handle: &Handle, word: Word) -> Word {
        // SAFETY: we are inside, the handle is this collector's, and the word is null or live.
        unsafe {
            let old = handle.get();
            self.mutator.set_handle(handle, word);
            old
        }
    }

    pub fn root(&self, root: Root) -> Word {
        Word::new(self.world.roots.0[root.0].load(Relaxed))
    }

    pub fn set_root(&self, root: Root, word: Word) {
        self.world.roots.0[root.0].store(word.get(), Relaxed);
    }

    pub fn load(&self, holder: Word, index: usize) -> Word {
        // SAFETY: the holder is live.
        unsafe { field(holder, index).load() }
    }

    pub fn store(&self, holder: Word, index: usize, word: Word) {
        // SAFETY: we are inside, and both are live.
        unsafe { self.mutator.store(field(holder, index), word) }
    }

    pub fn store_without_barrier(&self, holder: Word, index: usize, word: Word) {
        word_at(field(holder, index).address()).store(word.get(), Relaxed);
    }

    pub fn swap(&self, holder: Word, index: usize, word: Word) -> Word {
        // SAFETY: as for `store`.
        unsafe { self.mutator.swap(field(holder, index), word) }
    }

    pub fn compare_exchange(&self, holder: Word, index: usize, old: Word, new: Word) -> bool {
        // SAFETY: as for `store`.
        unsafe { self.mutator.compare_exchange(field(holder, index), old, new) }.is_ok()
    }

    pub fn fill(&self, holder: Word, first: usize, count: usize, word: Word) {
        // SAFETY: as for `store`.
        unsafe { self.mutator.fill(field(holder, first), count, word) }
    }

    /// Each place is a holder and its first field.
    pub fn copy(&self, to: (Word, usize), from: (Word, usize), count: usize) {
        // SAFETY: as for `store`.
        unsafe { self.mutator.copy(field(to.0, to.1), field(from.0, from.1), count) }
    }

    pub fn upgrade(&self, weak: Word) -> Word {
        // SAFETY: we are inside, and it is a live weak object.
        unsafe { self.mutator.read_weak(field(weak, 0)) }
    }

    /// May leave and enter again.
    pub fn find(&self, word: Word) -> Option<Object> {
        // SAFETY: we are inside, and the caller holds no references.
        unsafe { self.mutator.find_object(word, || true) }
    }

    pub fn generation(&self, reference: Word) -> u8 {
        // SAFETY: we are inside.
        unsafe { self.mutator.generation(object(reference)) }
    }

    /// Whether the object is still there. The verifier poisons the memory of those that are not.
    pub fn is_intact(&self, reference: Word, name: char) -> bool {
        word_at(field(reference, FIELDS).address()).load(Relaxed) == u64::from(name)
    }

    #[track_caller]
    pub fn expect(&self, reference: Word, name: char) -> Word {
        assert!(self.is_intact(reference, name), "object {name} was freed while reachable");
        reference
    }

    /// Whether this thread's barrier is shading, read as generated code would.
    pub fn is_marking(&self) -> bool {
        // SAFETY: the flag is at this offset, and is ours while we are inside.
        unsafe { *(Address::from_ptr(&**self.mutator) + fast_paths::MARKING_OFFSET).as_ptr() }
    }

    /// Whether either plane has the card over a field set.
    pub fn has_card(&self, holder: Word, index: usize) -> bool {
        let card = field(holder, index).address().get() >> fast_paths::CARD_SHIFT;
        fast_paths::Tables::of(&self.world.collector).cards.iter().any(|base| {
            let word = Address::new(base.get().wrapping_add(card / 64 * WORD));
            word_at(word).load(Relaxed) >> (card % 64) & 1 != 0
        })
    }

    /// Read as generated code would.
    pub fn youth(&self, reference: Word) -> Youth {
        let index = object(reference).address().get() >> fast_paths::REGION_SHIFT;
        let byte = fast_paths::Tables::of(&self.world.collector).youth.get().wrapping_add(index);
        // SAFETY: the table covers the heap, and the byte changes only in a pause.
        Youth::from_byte(unsafe { *Address::new(byte).as_ptr() })
    }

    pub fn heap_of(&self, reference: Word) -> usize {
        let start = fast_paths::Tables::of(&self.world.collector).heap_start;
        (object(reference).address() - start) / self.world.collector.settings().heap_span
    }
}
