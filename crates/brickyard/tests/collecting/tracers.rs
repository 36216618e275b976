//! What `trace` may assume, and how deeply a rooted value may nest.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use brickyard::{Collection, Collector, Cx, Gc, Rootable, Rooted, Trace, Tracer, Value};

use crate::harness::{KIB, manual, start};

/// References that assert, by aborting the collection, that none changes while all are borrowed.
struct Watched<'gc, const N: usize>([Gc<'gc, u64>; N]);

impl<'gc, const N: usize> Watched<'gc, N> {
    fn new(cx: Cx<'gc>) -> Self {
        Self(std::array::from_fn(|index| (cx.alloc(0_u64), cx.alloc(index as u64)).1))
    }

    fn addresses(&self) -> Vec<usize> {
        // SAFETY: a `Gc` is one word.
        let read = |gc: &Gc<u64>| unsafe { std::ptr::from_ref(gc).cast::<usize>().read_volatile() };
        self.0.iter().map(read).collect()
    }

    #[track_caller]
    fn assert_moved_from(&self, addresses: &[usize]) {
        assert_ne!(self.addresses(), addresses);
        assert!(self.0.iter().map(|number| **number).eq(0..N as u64));
    }
}

// SAFETY: it traces its references in place, and has no drop.
unsafe impl<'gc, const N: usize> Rootable<'gc> for Watched<'gc, N> {
    type At<'a> = Watched<'a, N>;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        let before = self.addresses();
        self.0.trace(tracer);
        // A reference that is shown twice is still moved once.
        self.0[0].trace(tracer);
        std::thread::yield_now();
        assert!(self.addresses() == before, "a reference changed under a shared borrow");
    }
}

// SAFETY: the references are inline and never change.
unsafe impl<'gc, const N: usize> Trace<'gc> for Watched<'gc, N> {}

fn moves_only_between_borrows<const N: usize>() {
    for collection in [Collection::Gen0, Collection::Gen1, Collection::Full] {
        let (gc, mut mutator) = start(manual());
        let (object, items, rooted, before) = mutator.enter(|cx| {
            let object = cx.alloc(Watched::<N>::new(cx));
            let items = cx.alloc_array(2, |_| Watched::<N>::new(cx));
            let rooted = vec![Box::new(Watched::<N>::new(cx))];
            let before = [&*object, &items[1], &rooted[0]].map(Watched::addresses);
            (cx.root(object), cx.root(items), cx.rooted(rooted), before)
        });
        gc.collect(collection).unwrap();
        mutator.enter(|cx| {
            object.get(cx).assert_moved_from(&before[0]);
            items.get(cx)[1].assert_moved_from(&before[1]);
            rooted.get(cx)[0].assert_moved_from(&before[2]);
        });
    }
}

#[test]
fn no_reference_changes_while_trace_has_it_borrowed() {
    moves_only_between_borrows::<1>();
    moves_only_between_borrows::<65>();
    moves_only_between_borrows::<5000>();
}

#[derive(Rootable)]
struct Frame<'gc> {
    parent: Link<'gc>,
    value: Value<'gc>,
}

#[derive(Rootable)]
enum Link<'gc> {
    End,
    Box(Box<Frame<'gc>>),
    Arc(Arc<Frame<'gc>>),
    BoxedSlice(Box<[Frame<'gc>]>),
    SharedSlice(Arc<[Frame<'gc>]>),
    Vec(Vec<Frame<'gc>>),
    Deque(VecDeque<Frame<'gc>>),
    Tree(BTreeMap<u8, Frame<'gc>>),
    Hash(HashMap<u8, Frame<'gc>>),
}

impl<'gc> Link<'gc> {
    fn frame(&self) -> Option<&Frame<'gc>> {
        match self {
            Self::End => None,
            Self::Box(frame) => Some(frame),
            Self::Arc(frame) => Some(frame),
            Self::BoxedSlice(frames) => frames.first(),
            Self::SharedSlice(frames) => frames.first(),
            Self::Vec(frames) => frames.first(),
            Self::Deque(frames) => frames.front(),
            Self::Tree(frames) => frames.get(&0),
            Self::Hash(frames) => frames.get(&0),
        }
    }
}

fn collect_on_a_small_stack(gc: &Collector) {
    std::thread::scope(|scope| {
        let collect = || [Collection::Gen0, Collection::Full].map(|what| gc.collect(what).unwrap());
        std::thread::Builder::new().stack_size(64 * KIB).spawn_scoped(scope, collect).unwrap();
    });
}

#[test]
fn a_rooted_value_nests_to_any_depth_through_every_container() {
    const DEPTH: u64 = 10_000;
    let links: [for<'gc> fn(Frame<'gc>) -> Link<'gc>; 8] = [
        |frame| Link::Box(frame.into()),
        |frame| Link::Arc(frame.into()),
        |frame| Link::BoxedSlice([frame].into()),
        |frame| Link::SharedSlice([frame].into()),
        |frame| Link::Vec([frame].into()),
        |frame| Link::Deque([frame].into()),
        |frame| Link::Tree([(0, frame)].into()),
        |frame| Link::Hash([(0, frame)].into()),
    ];
    for link in links {
        let (gc, mut mutator) = start(manual());
        let chain: Rooted<Link> = mutator.enter(|cx| {
            let push = |parent, n: u64| {
                cx.alloc(u64::MAX);
                link(Frame { parent, value: cx.alloc(n).into() })
            };
            cx.rooted((0..DEPTH).fold(Link::End, push))
        });
        collect_on_a_small_stack(&gc);
        let intact = mutator.enter(|cx| {
            let frames = std::iter::successors(chain.get(cx).frame(), |frame| frame.parent.frame());
            frames.map(|frame| *frame.value.downcast::<u64>().unwrap()).eq((0..DEPTH).rev())
        });
        // Rust's own drop of the chain recurses.
        std::mem::forget(chain);
        assert!(intact);
    }
}

#[test]
fn what_a_rooted_value_shares_is_traced_once() {
    static TRACED: AtomicUsize = AtomicUsize::new(0);
    struct Diamond<'gc>(Option<[Arc<Diamond<'gc>>; 2]>, Gc<'gc, u64>);
    // SAFETY: it traces its references in place, and its drop follows none.
    unsafe impl<'gc> Rootable<'gc> for Diamond<'gc> {
        type At<'a> = Diamond<'a>;

        fn trace(&self, tracer: &mut Tracer<'_>) {
            TRACED.fetch_add(1, Relaxed);
            self.0.trace(tracer);
            self.1.trace(tracer);
        }
    }
    let (gc, mut mutator) = start(manual().verify(false));
    let top: Rooted<Diamond> = mutator.enter(|cx| {
        cx.rooted((1..20_u64).fold(Diamond(None, cx.alloc(0_u64)), |below, n| {
            let below = Arc::new(below);
            Diamond(Some([below.clone(), below]), cx.alloc(n))
        }))
    });
    gc.collect(Collection::Gen0).unwrap();
    assert_eq!(TRACED.load(Relaxed), 20);
    mutator.enter(|cx| {
        let levels = std::iter::successors(Some(top.get(cx)), |top| Some(&top.0.as_ref()?[1]));
        assert!(levels.map(|level| *level.1).eq((0..20).rev()));
    });
}
