//! A verified collector with one mutator and one layout.

use brickyard::raw::{Handle, HandleKind, Layout, Mutator, Object, References, StackScan};
use brickyard::raw::{Weakness, Word};
use brickyard::{Builder, Collection, Collector};

pub const EVERY_KIND: [Collection; 4] =
    [Collection::Gen0, Collection::Gen1, Collection::Background, Collection::Full];

pub fn builder() -> Builder {
    Collector::builder().heaps(2).heap_limit(64 << 20).verify(true).finalizer_thread(false)
}

pub struct Runtime {
    pub gc: Collector,
    pub mutator: Mutator,
    /// A reference, then a number.
    pub cell: Layout,
}

impl Runtime {
    pub fn precise() -> Self {
        Self::new(&builder().build().unwrap(), StackScan::Never)
    }

    pub fn new(gc: &Collector, scan: StackScan) -> Self {
        let cell = Layout::record(gc, "cell", 16, 8, References::words([0])).unwrap();
        Self { gc: gc.clone(), mutator: Mutator::attach(gc, scan).unwrap(), cell }
    }

    /// A cell that follows some garbage, so that compaction has a reason to move it.
    pub fn cell(&self, value: u64) -> Object {
        unsafe {
            self.mutator.alloc(self.cell).unwrap();
            let cell = self.mutator.alloc(self.cell).unwrap();
            cell.slot(1).as_ptr().write(Word::new(value));
            cell
        }
    }

    pub fn root(&self, object: Object) -> Handle {
        unsafe { self.mutator.handle(object.into(), HandleKind::Strong) }
    }

    pub fn get(&self, handle: &Handle) -> Object {
        unsafe { self.mutator.handle_get(handle) }.object().unwrap()
    }

    /// A rooted weak reference.
    pub fn watch(&self, object: Object) -> Handle {
        self.root(unsafe { self.mutator.weak(object.into(), Weakness::Short) }.unwrap())
    }

    pub fn watched(&self, watch: &Handle) -> Option<Object> {
        unsafe { self.mutator.weak_target(self.get(watch)) }.unwrap().object()
    }

    pub fn collect(&self, what: Collection) {
        let collect = || self.gc.collect(what).and_then(|()| self.gc.wait_for_background());
        self.mutator.outside(collect).unwrap().unwrap();
    }
}

pub fn value_of(cell: impl Into<Word>) -> u64 {
    unsafe { cell.into().object().unwrap().slot(1).as_ptr().read() }.bits()
}
