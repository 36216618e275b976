//! `queue`: a linked queue whose removed nodes still point at the ones after them.

use brickyard::{Cx, Field, Gc, OutOfMemory, Rootable, Trace};

use crate::Params;
use crate::team::Stopped;
use crate::worker::Worker;

const BATCH: u64 = 256;

#[derive(Trace)]
struct Node<'gc> {
    next: Field<'gc, Node<'gc>>,
    value: u64,
}

#[derive(Clone, Copy, Rootable)]
struct Queue<'gc> {
    head: Gc<'gc, Node<'gc>>,
    tail: Gc<'gc, Node<'gc>>,
}

impl<'gc> Queue<'gc> {
    #[inline(always)]
    fn append(&mut self, cx: Cx<'gc>, value: u64) -> Result<(), OutOfMemory> {
        let node = cx.try_alloc(Node { next: Field::empty(), value })?;
        self.tail.next.set(cx, Some(node));
        self.tail = node;
        Ok(())
    }

    /// Takes the head's value. The head is not the only node.
    #[inline(always)]
    fn advance(&mut self) -> u64 {
        let value = self.head.value;
        self.head = self.head.next.get().expect("the queue has lost its tail");
        value
    }
}

pub(super) fn run(worker: &mut Worker<'_>, params: Params) -> Result<(), Stopped> {
    let value = worker.tally.random.next();
    let mut rooted = worker.drive(|cx| {
        let only = cx.try_alloc(Node { next: Field::empty(), value })?;
        Ok(cx.rooted(Queue { head: only, tail: only }))
    })?;
    let all_but_one = params.size as u64 - 1;

    worker.repeat(all_but_one, |cx, steps| {
        let queue = rooted.get_mut(cx);
        steps.resume(cx, |_, random| queue.append(cx, random.next()).map(|()| 0))
    })?;
    worker.operate(BATCH, |cx, steps| {
        // A copy of the ends stays in registers.
        let mut queue = *rooted.get(cx);
        let progress =
            steps.resume(cx, |_, random| queue.append(cx, random.next()).map(|()| queue.advance()));
        *rooted.get_mut(cx) = queue;
        progress
    })?;
    worker.data_is_live();
    worker.repeat(all_but_one, |cx, steps| {
        let queue = rooted.get_mut(cx);
        steps.resume(cx, |_, _| Ok(queue.advance()))
    })?;
    let last = worker.mutator.enter(|cx| rooted.get(cx).head.value);
    worker.add(last);
    Ok(())
}
