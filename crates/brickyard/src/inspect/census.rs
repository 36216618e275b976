//! Reachable objects, counted by type.

use std::collections::HashMap;
use std::fmt;

use brickyard_core::survey::LayoutCount;

use crate::statistics::prometheus::Exposition;
use crate::{Collector, Error};

impl Collector {
    /// Counts the reachable objects by type, in a pause about as long as a full collection's, and with
    /// next to no memory.
    ///
    /// ```
    /// # let gc = brickyard::Collector::builder().build()?;
    /// # let mut mutator = gc.attach();
    /// let _kept = mutator.enter(|cx| cx.root(cx.alloc_str("kept")));
    /// mutator.enter(|cx| cx.alloc_str("garbage").len());
    /// assert_eq!(gc.census()?.get("str").map(|entry| entry.objects()), Some(1));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::InsideHeap`] if this thread is inside [`Mutator::enter`](crate::Mutator::enter).
    pub fn census(&self) -> Result<Census, Error> {
        let census = self.core.inspect(|view| Census::with_types(&view.reach().counts).0);
        census.map_err(Error::from_core)
    }
}

/// The reachable objects at one moment, by type. It displays as a table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Census {
    entries: Vec<CensusEntry>,
}

/// The reachable objects of one type.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CensusEntry {
    type_name: Box<str>,
    objects: usize,
    bytes: usize,
}

impl Census {
    /// Also gives each layout's place in the entries. One type may have several layouts.
    pub(super) fn with_types(layouts: &[LayoutCount]) -> (Self, Vec<usize>) {
        let mut sums = HashMap::<&str, (usize, usize)>::new();
        for count in layouts {
            let (objects, bytes) = sums.entry(count.layout.name()).or_default();
            *objects += count.objects;
            *bytes += count.bytes;
        }
        let entry = |(name, (objects, bytes)): (&str, _)| CensusEntry {
            type_name: name.into(),
            objects,
            bytes,
        };
        let mut entries: Vec<_> = sums.into_iter().map(entry).collect();
        entries.sort_by(|a, b| (b.bytes, &a.type_name).cmp(&(a.bytes, &b.type_name)));
        let places: HashMap<_, _> = entries.iter().map(CensusEntry::type_name).zip(0..).collect();
        let types = layouts.iter().map(|count| places[count.layout.name()]).collect();
        (Self { entries }, types)
    }

    /// One entry for each type name, the most bytes first.
    pub fn entries(&self) -> &[CensusEntry] {
        &self.entries
    }

    /// The entry for a type name, if any such object is reachable.
    pub fn get(&self, type_name: &str) -> Option<&CensusEntry> {
        self.entries.iter().find(|entry| entry.type_name() == type_name)
    }

    /// The number of objects of all types.
    pub fn objects(&self) -> usize {
        self.entries.iter().map(CensusEntry::objects).sum()
    }

    /// Their size, headers included.
    pub fn bytes(&self) -> usize {
        self.entries.iter().map(CensusEntry::bytes).sum()
    }

    /// The census in the Prometheus text format, labelled by type.
    pub fn to_prometheus(&self) -> String {
        let mut text = Exposition::default();
        text.family("census_objects", "Reachable objects by type.")
            .by_label("type", self.entries.iter().map(|entry| (&entry.type_name, entry.objects)));
        text.family("census_bytes", "Bytes of reachable objects by type.")
            .by_label("type", self.entries.iter().map(|entry| (&entry.type_name, entry.bytes)));
        text.finish()
    }
}

impl CensusEntry {
    /// The [`type_name`](std::any::type_name) of a Rust type, or the name of a foreign layout.
    pub fn type_name(&self) -> &str {
        &self.type_name
    }

    /// The number of objects.
    pub fn objects(&self) -> usize {
        self.objects
    }

    /// Their size, headers included.
    pub fn bytes(&self) -> usize {
        self.bytes
    }
}

impl fmt::Display for Census {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "{:>14} {:>12}  type", "bytes", "objects")?;
        self.entries.iter().try_for_each(|entry| {
            writeln!(
                out,
                "{:>14} {:>12}  {}",
                entry.bytes,
                entry.objects,
                OneLine(&entry.type_name)
            )
        })
    }
}

/// A name with its control characters escaped.
pub(super) struct OneLine<'a>(pub(super) &'a str);

impl fmt::Display for OneLine<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|character| {
            if character.is_control() {
                write!(out, "{}", character.escape_default())
            } else {
                write!(out, "{character}")
            }
        })
    }
}
