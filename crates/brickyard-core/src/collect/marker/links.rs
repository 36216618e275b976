//! The marker's path for a chain of ephemerons, which gives it one small object at a time to mark and log.

use super::follow::{Marker, WORK_PER_OBJECT};
use super::task::mark;
use crate::object::{MAX_PLAIN_SIZE, Object, for_each_bit};

/// With more tasks than this, the prefetch ring pays.
const FEW: usize = 3;

/// Marks for as long as there are few tasks, up to `quota`, and says whether there was any such.
#[inline]
pub(super) fn mark_few<const SHARED: bool>(marker: &mut Marker, quota: usize) -> bool {
    let before = marker.found.work;
    while marker.found.stack.len() <= FEW
        && marker.found.work - before < quota
        && let Some(task) = marker.found.stack.pop_if(|task| task.tag() == 0)
    {
        let object = Object::referred_to_by(task.address().into());
        marker.found.work += WORK_PER_OBJECT;
        // SAFETY: the object has been reached, and stays in place.
        let (layout, span) = unsafe { marker.space.describe(object) };
        if !layout.is_plain() || span.len() > MAX_PLAIN_SIZE {
            mark::<SHARED>(marker, task.address());
        } else if marker.marks.claim::<SHARED>(object.start(), span.len()) {
            marker.found.objects += 1;
            marker.found.bytes += span.len();
            marker.found.log.iter_mut().for_each(|log| log.push(object));
            for_each_bit(layout.plain_map(span.len()), |index| {
                // SAFETY: the layout names this slot.
                marker.follow_word(object.slot(index), unsafe { object.slot(index).load() });
            });
        }
    }
    marker.found.work != before
}
