//! What is alive, and why.
//!
//! Each query stops the world, copies what it needs and restarts it. No public one takes a callback,
//! so no code of the embedder's sees a stopped heap, and the answers hold no references into it.

mod census;
mod graph;
mod path;
mod source;

pub use census::{Census, CensusEntry};
pub use graph::{HeapEdge, HeapGraph, HeapNode};
pub use path::{PathStep, RootPath};
pub use source::{GraphSource, with_stopped_heap};

/// What holds an object from outside the heap.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RootKind {
    /// A [`Root`](crate::Root) or another handle.
    Handle,
    /// A [`Pinned`](crate::Pinned) or another pinning handle.
    Pinned,
    /// A [`Rooted`](crate::Rooted) value, or a slot that the runtime reports.
    Registered,
    /// A word that is scanned conservatively, such as one on a stack.
    Conservative,
    /// An immortal segment.
    Immortal,
}

impl RootKind {
    /// How paths and snapshots name this kind, as in `(handle)`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Handle => "(handle)",
            Self::Pinned => "(pinned)",
            Self::Registered => "(registered root)",
            Self::Conservative => "(conservative root)",
            Self::Immortal => "(immortal segment)",
        }
    }

    fn from_core(kind: brickyard_core::RootKind) -> Self {
        match kind {
            brickyard_core::RootKind::Handle => Self::Handle,
            brickyard_core::RootKind::Pin => Self::Pinned,
            brickyard_core::RootKind::Registered => Self::Registered,
            brickyard_core::RootKind::Conservative => Self::Conservative,
            brickyard_core::RootKind::Immortal => Self::Immortal,
        }
    }
}
