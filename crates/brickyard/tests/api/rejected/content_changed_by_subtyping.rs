use brickyard::*;

// `Sub` is a subtype of `Super`, but they are different types to a downcast.
type Sub = fn(&u8);
type Super = fn(&'static u8);

fn gc(x: Gc<'_, Sub>) { let _y: Gc<'_, Super> = x; }
fn atomic(x: Atomic<'_, Sub>) { let _y: Atomic<'_, Super> = x; }
fn weak(x: Weak<'_, Sub>) { let _y: Weak<'_, Super> = x; }
fn key(x: Ephemeron<'_, Sub, ()>) { let _y: Ephemeron<'_, Super, ()> = x; }
fn value(x: Ephemeron<'_, (), Sub>) { let _y: Ephemeron<'_, (), Super> = x; }
fn vec(x: GcVec<'_, Sub>) { let _y: GcVec<'_, Super> = x; }
fn map_key(x: GcMap<'_, Sub, ()>) { let _y: GcMap<'_, Super, ()> = x; }
fn map_value(x: GcMap<'_, (), Sub>) { let _y: GcMap<'_, (), Super> = x; }
fn weak_map_key(x: WeakMap<'_, Sub, ()>) { let _y: WeakMap<'_, Super, ()> = x; }
fn weak_map_value(x: WeakMap<'_, (), Sub>) { let _y: WeakMap<'_, (), Super> = x; }
fn weak_set(x: WeakSet<'_, Sub>) { let _y: WeakSet<'_, Super> = x; }
fn root(x: Root<Sub>) { let _y: Root<Super> = x; }
fn rooted(x: Rooted<Sub>) { let _y: Rooted<Super> = x; }
fn pinned(x: Pinned<Sub>) { let _y: Pinned<Super> = x; }
fn backwards(x: Gc<'_, Super>) { let _y: Gc<'_, Sub> = x; }

fn main() {}
