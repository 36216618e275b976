//! Marking a wide, scattered graph in address order.
//!
//! Following such references as they come misses the cache and the page tables for each, and piles them
//! up. So once many wait on a stack, they are put off among their regions' pending objects. A region is
//! visited when there is nothing else to do, by which time more have gathered in it.

use super::follow::{Marker, PENDING_TAG, WORK_PER_MISS};
use super::task::{AHEAD, WORK_PER_TASK, fetch, is_leaf, mark};
use crate::collect::backlog::Backlog;
use crate::collect::findings::Task;
use crate::memory::{Address, BRICK_SIZE, LINE, RegionId, prefetch};
use crate::object::HEADER;

/// A stack is wide with this many objects, or with fewer if one region's visit has found them. Under
/// the verifier it is very few, so that small heaps check this too.
const WIDE: usize = 1024;
const WIDE_AFTER_VISIT: usize = 32;
const WIDE_WHILE_VERIFYING: usize = 8;
const AT_ONCE: usize = 64;
/// With this many pending objects, it is quicker to fetch all of a region.
const DENSE: usize = 400;
/// A visit ends early once it has found this many.
const MOST_FOUND: usize = 32 << 10;

/// Visits a region. What its objects lead to elsewhere is left on the stack.
#[inline(never)]
pub fn mark_pending<const SHARED: bool>(marker: &mut Marker, region: RegionId) {
    let mut objects = Vec::with_capacity(AT_ONCE);
    marker.space.pending.take(region, |object| objects.push(object));
    objects.retain(|&object| !marker.marks.is_marked(object - HEADER));
    let is_dense = objects.len() >= DENSE && !is_leaf(marker, objects[0]);
    let mut fetched = region.start();
    objects.iter().take(AHEAD).for_each(|&object| fetch(marker, object));
    for (index, &object) in objects.iter().enumerate() {
        if is_dense {
            fetched = fetched.max(object.align_down(BRICK_SIZE));
            while fetched < (object + BRICK_SIZE).min(region.span().end) {
                prefetch(fetched);
                fetched = fetched + LINE;
            }
        } else if let Some(&later) = objects.get(index + AHEAD) {
            fetch(marker, later);
        }
        mark::<SHARED>(marker, object);
        if marker.found.stack.len() > MOST_FOUND {
            marker.found.stack.extend(objects[index + 1..].iter().map(|&rest| Task::new(rest, 0)));
            break;
        }
    }
    marker.found.work += WORK_PER_MISS;
    marker.found.is_sorting = true;
}

#[inline]
pub fn put_off_if_wide(marker: &mut Marker, backlog: &Backlog) {
    let wide = match std::mem::take(&mut marker.found.is_sorting) {
        _ if marker.space.is_verified() => WIDE_WHILE_VERIFYING,
        true => WIDE_AFTER_VISIT,
        false => WIDE,
    };
    if marker.found.stack.iter().nth_back(wide).is_some_and(|task| task.tag() == 0) {
        put_off(marker, backlog);
    }
}

/// Goes down the stack as far as it has objects, and leaves the other tasks on it.
#[inline(never)]
fn put_off(marker: &mut Marker, backlog: &Backlog) {
    let (stack, mut kept, mut visits) = (&mut marker.found.stack, Vec::new(), Vec::new());
    while !stack.is_empty() {
        let (rest, before) = (stack.len().saturating_sub(AT_ONCE), kept.len());
        let (mut unmarked, mut count) = ([Address::default(); AT_ONCE], 0);
        stack[rest..].iter().for_each(|task| prefetch(marker.marks.place_of(task.address())));
        for &task in stack[rest..].iter().rev() {
            if task.tag() != 0 {
                kept.push(task);
            } else {
                unmarked[count % AT_ONCE] = task.address();
                count += usize::from(!marker.marks.is_marked(task.address() - HEADER));
            }
        }
        let visit = |region: RegionId| visits.push(Task::new(region.start(), PENDING_TAG));
        marker.space.pending.add(&unmarked[..count], visit);
        marker.found.work += (stack.len() - rest) * WORK_PER_TASK;
        stack.truncate(rest);
        if kept.len() - before == AT_ONCE {
            break;
        }
    }
    stack.extend(kept.into_iter().rev());
    backlog.share_for_later(&visits);
}
