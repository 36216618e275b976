//! Checks that each finalizer has an object, and is on a list that the next collection to move that
//! object or its data will take. The data itself is checked as a root.

use crate::heap::Walk;
use crate::mutator::DeathHooks;

pub fn check_finalizers(walk: Walk, hooks: &DeathHooks) {
    for (listed, hook) in hooks.finalizers() {
        let (object, youth) = (hook.object, hook.youth(&walk.space.youth));
        assert!(
            walk.object_at(object.address()) == Some(object),
            "a finalizer is for {object:?}, which is no object"
        );
        assert!(
            youth <= listed,
            "the finalizer of {object:?} is {youth:?}, but listed as {listed:?}"
        );
    }
}
