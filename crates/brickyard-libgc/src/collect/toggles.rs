//! Toggle references: the program says before each collection whether each is strong or weak.

use std::ffi::c_int;

use brickyard_core::{Address, Marks};

use super::links::is_dead;
use crate::base::lock::{Guarded, Held};
use crate::base::variables::hooks;

const DROP: c_int = 0;
const STRONG: c_int = 1;

hooks! {
    ON_TOGGLE: extern "C" fn(Address) -> c_int = None, GC_get_toggleref_func, GC_set_toggleref_func;
}

/// Each object, and whether it is a root.
pub static TOGGLES: Guarded<Vec<(Address, bool)>> = Guarded::new(Vec::new());

/// Called before the threads are stopped.
pub fn ask(held: &Held) {
    let Some(decide) = ON_TOGGLE.get() else { return };
    let all = std::mem::take(&mut *TOGGLES.get(held));
    let decided = all.into_iter().map(|(object, _)| (object, decide(object)));
    let kept: Vec<_> = decided.filter(|it| it.1 != DROP).map(|it| (it.0, it.1 == STRONG)).collect();
    TOGGLES.get(held).extend(kept);
}

pub fn forget_dead(held: &Held, marks: &dyn Marks) {
    TOGGLES.get(held).retain(|&(object, _)| !is_dead(object, marks));
}
