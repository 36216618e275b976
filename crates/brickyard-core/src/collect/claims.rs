//! Tasks that workers share out: each starts on its own part, and then steals from the others'.

use crossbeam::utils::CachePadded;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub struct Claims<T> {
    tasks: Vec<T>,
    /// The next task of each part, and the part's end.
    parts: Vec<CachePadded<(AtomicUsize, usize)>>,
}

impl<T> Claims<T> {
    /// Gives each worker an equal part.
    pub fn split(tasks: Vec<T>, workers: usize) -> Self {
        let ends: Vec<_> = (1..=workers).map(|part| tasks.len() * part / workers).collect();
        Self::with_ends(tasks, &ends)
    }

    /// Gives each worker one of `parts`.
    pub fn from_parts(parts: impl Iterator<Item = impl Iterator<Item = T>>) -> Self {
        let (mut tasks, mut ends) = (Vec::new(), Vec::new());
        for part in parts {
            tasks.extend(part);
            ends.push(tasks.len());
        }
        Self::with_ends(tasks, &ends)
    }

    fn with_ends(tasks: Vec<T>, ends: &[usize]) -> Self {
        let starts = std::iter::once(&0).chain(ends);
        let parts =
            starts.zip(ends).map(|(&start, &end)| CachePadded::new((AtomicUsize::new(start), end)));
        Self { tasks, parts: parts.collect() }
    }

    pub fn len(&self) -> usize {
        self.tasks.len()
    }

    /// A task that nobody has had, and whether it is from another's part.
    pub fn claim(&self, worker: usize) -> Option<(&T, bool)> {
        (worker..self.parts.len()).chain(0..worker).find_map(|part| {
            let (next, end) = &*self.parts[part];
            let index = (next.load(Relaxed) < *end).then(|| next.fetch_add(1, Relaxed))?;
            (index < *end).then(|| (&self.tasks[index], part != worker))
        })
    }

    pub fn iter(&self, worker: usize) -> impl Iterator<Item = &T> {
        std::iter::from_fn(move || Some(self.claim(worker)?.0))
    }
}
