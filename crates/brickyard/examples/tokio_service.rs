//! A key-value service whose tasks share one map on the heap.
//!
//! A task owns its mutator. `enter` takes a plain closure, so a task is always outside the heap at
//! an `await`, and may resume on any thread.

use brickyard::{ByContent, Collector, Gc, GcMap, Mutator, OutOfMemory, Root};
use tokio::task::{JoinSet, yield_now};

type Store<'gc> = GcMap<'gc, Gc<'gc, str>, Gc<'gc, str>, ByContent>;

/// Stores a value, and returns the length of the one it replaced.
fn put(
    mutator: &mut Mutator,
    store: &Root<Store<'static>>,
    key: &str,
    value: &str,
) -> Result<usize, OutOfMemory> {
    mutator.enter(|cx| {
        let old = store.get(cx).try_insert(cx, cx.try_alloc_str(key)?, cx.try_alloc_str(value)?)?;
        Ok(old.map_or(0, |old| old.len()))
    })
}

async fn serve(mut mutator: Mutator, store: Root<Store<'static>>) -> Result<usize, OutOfMemory> {
    let mut replaced = 0;
    for request in 0..1000 {
        yield_now().await; // Stands for reading a request.
        replaced += put(&mut mutator, &store, &format!("key {}", request % 100), &"x".repeat(500))?;
    }
    Ok(replaced)
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let gc = Collector::builder().heap_limit(64 << 20).build()?;
    let store = gc.attach().enter(|cx| cx.root(cx.alloc(Store::by_content())));
    let clients: JoinSet<_> = (0..50).map(|_| serve(gc.attach(), store.clone())).collect();
    let replaced = clients.join_all().await.into_iter().sum::<Result<usize, _>>()?;
    let keys = gc.attach().enter(|cx| store.get(cx).len());
    println!("{keys} keys, {replaced} bytes replaced");
    Ok(())
}
