//! How a front end calls the finalizers that are a function and a word.

/// Serves one thread for a run of finalizers. It stays inside the heap from one to the next, and is
/// outside once it has been dropped.
pub trait Caller {
    /// Enters the heap or, if it is inside, lets a collection run. Says whether it is inside.
    fn enter(&mut self) -> bool;

    /// Calls one finalizer.
    ///
    /// # Safety
    /// It is inside; the function and the data are what this front end added for the object; and the
    /// object, and the data if that is a reference, are pinned.
    unsafe fn call(&mut self, function: usize, object: *mut u8, data: u64);

    /// Leaves the heap, if it is inside.
    fn leave(&mut self);
}
