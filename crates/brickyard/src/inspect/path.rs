//! Why an object is alive: the shortest chain of references from a root.

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use brickyard_core::survey::Step;
use brickyard_core::{HeapView, Word};

use super::RootKind;
use super::census::OneLine;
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

fn search(view: HeapView, target: Word) -> Option<RootPath> {
    // A path along a list may have millions of steps, of few types.
    let (mut steps, mut names) = (Vec::<PathStep>::new(), HashMap::<&str, Arc<str>>::new());
    let root_kind = view.path_to(target, |Step { layout, size, held_at }| {
        if let Some(holder) = steps.last_mut() {
            holder.next_offset = held_at;
        }
        let type_name = names.entry(layout.name()).or_insert_with(|| layout.name().into()).clone();
        steps.push(PathStep { type_name, size, next_offset: None });
    })?;
    Some(RootPath { root_kind: RootKind::from_core(root_kind), steps })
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
    type_name: Arc<str>,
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
