//! Two linked nodes that survive a collection.

use brickyard::{Collection, Collector, Field, Trace};

#[derive(Trace)]
struct Node<'gc> {
    value: u64,
    next: Field<'gc, Node<'gc>>,
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let gc = Collector::builder().heap_limit(512 << 20).build()?;
    let mut mutator = gc.attach();
    let head = mutator.enter(|cx| cx.root(cx.alloc(Node { value: 1, next: Field::empty() })));
    mutator.enter(|cx| {
        let node = cx.alloc(Node { value: 2, next: Field::empty() });
        head.get(cx).next.set(cx, Some(node));
    });
    gc.collect(Collection::Full)?; // Both nodes may move; the root follows.
    let second = mutator.enter(|cx| head.get(cx).next.get().map(|node| node.value));
    println!("the second node holds {second:?}");
    Ok(())
}
