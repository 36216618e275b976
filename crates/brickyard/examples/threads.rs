//! Threads share one list through a root, and push onto it with compare-and-swap.

use std::{iter, thread};

use brickyard::{Collector, Field, Trace};

#[derive(Trace)]
struct Node<'gc> {
    value: u64,
    next: Field<'gc, Node<'gc>>,
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let gc = Collector::builder().build()?;
    let mut mutator = gc.attach();
    let list = mutator.enter(|cx| cx.root(cx.alloc(Field::<Node>::empty())));

    // The main thread waits outside the heap, so it holds up no collection.
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                let mut mutator = gc.attach();
                let mut values = 1..=100_000;
                while !values.is_empty() {
                    mutator.enter(|cx| {
                        let head = list.get(cx);
                        for value in values.by_ref() {
                            let node = cx.alloc(Node { value, next: Field::new(head.get()) });
                            while let Err(newer) =
                                head.compare_exchange(cx, node.next.get(), Some(node))
                            {
                                node.next.set(cx, newer);
                            }
                            // Leave for a moment when a collection is waiting.
                            if cx.should_yield() {
                                break;
                            }
                        }
                    });
                }
            });
        }
    });

    let sum: u64 = mutator.enter(|cx| {
        iter::successors(list.get(cx).get(), |node| node.next.get()).map(|node| node.value).sum()
    });
    println!("the list adds up to {sum}");
    Ok(())
}
