//! Why an object is alive: the shortest chain of references from a root.

use std::fmt;

use brickyard_core::{HeapView, Word};

use super::RootKind;
use super::census::OneLine;
use super::walk::{Holder, Walk};
use crate::{Collector, Error, Root};

impl Collector {
    /// The shortest path to an object from any root but `target` and its clones, or `None` if
    /// nothing else keeps the object alive. The world is stopped during the search.
    ///
    /// ```
    /// # let gc = brickyard::Collector::builder().build()?;
    /// # let mut mutator = gc.attach();
    /// let (_list, name) = mutator.enter(|cx| {
    ///     let name = cx.alloc_str("leaked");
    ///     (cx.root(cx.alloc_slice(&[name])), cx.root(name))
    /// });
    /// let path = gc.path_to(&name)?.expect("the list holds it");
    /// assert_eq!(path.steps().len(), 2);
    /// println!("{path}");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::InsideHeap`] if this thread is inside [`Mutator::enter`](crate::Mutator::enter),
    /// and [`Error::Invalid`] if `target` belongs to another collector.
    pub fn path_to<T: ?Sized>(&self, target: &Root<T>) -> Result<Option<RootPath>, Error> {
        if !self.core.attach().owns(&target.handle) {
            return Err(Error::Invalid("the root belongs to another collector"));
        }
        // SAFETY: the handle is this collector's, and nothing moves while the world is stopped.
        let path = self.core.inspect(|view| search(view, unsafe { target.handle.get() }));
        path.map_err(Error::from_core)
    }
}

fn search(view: &HeapView, target: Word) -> Option<RootPath> {
    let mut own_root_is_skipped = false;
    let (mut holders, mut found) = (Vec::new(), None);
    let walk = Walk::run(
        view,
        |object, kind| {
            let may_be_own = kind == RootKind::Handle && Word::from(object) == target;
            !may_be_own || std::mem::replace(&mut own_root_is_skipped, true)
        },
        |object, holder| {
            if Word::from(object) == target {
                found = Some(holders.len());
            }
            holders.push(holder);
            found.is_none()
        },
    );

    let (mut current, mut next_offset, mut steps) = (found?, None, Vec::new());
    loop {
        let (layout, size) = walk.describe(current);
        steps.push(PathStep { type_name: layout.name().into(), size, next_offset });
        match holders[current] {
            Holder::Object { number, offset } => (current, next_offset) = (number, Some(offset)),
            Holder::Root(root_kind) => {
                steps.reverse();
                return Some(RootPath { root_kind, steps });
            }
        }
    }
}

/// A chain of references from a root to an object. It displays as one line for each object.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RootPath {
    root_kind: RootKind,
    steps: Vec<PathStep>,
}

/// One object on a [`RootPath`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PathStep {
    type_name: Box<str>,
    size: usize,
    next_offset: Option<usize>,
}

impl RootPath {
    /// What holds the first object.
    pub fn root_kind(&self) -> RootKind {
        self.root_kind
    }

    /// The objects, from the rooted one to the target.
    pub fn steps(&self) -> &[PathStep] {
        &self.steps
    }
}

impl PathStep {
    /// The name of the object's type.
    pub fn type_name(&self) -> &str {
        &self.type_name
    }

    /// The object's size, header included.
    pub fn size(&self) -> usize {
        self.size
    }

    /// The byte offset in this object of its reference to the next; `None` for the target.
    pub fn next_offset(&self) -> Option<usize> {
        self.next_offset
    }
}

impl fmt::Display for RootPath {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.root_kind.name())?;
        for step in &self.steps {
            write!(out, "\n-> {}", OneLine(&step.type_name))?;
            if let Some(offset) = step.next_offset {
                write!(out, " at offset {offset}")?;
            }
        }
        Ok(())
    }
}
