use brickyard::{Atomic, Cx, Gc, Value, Weak};

fn gc<'a: 'b, 'b>(x: Gc<'a, u8>) -> Gc<'b, u8> { x }
fn cx<'a: 'b, 'b>(x: Cx<'a>) -> Cx<'b> { x }
fn value<'a: 'b, 'b>(x: Value<'a>) -> Value<'b> { x }
fn atomic<'a: 'b, 'b>(x: Atomic<'a, ()>) -> Atomic<'b, ()> { x }
fn weak<'a: 'b, 'b>(x: Weak<'a, u8>) -> Weak<'b, u8> { x }
fn backwards<'a: 'b, 'b>(x: Gc<'b, u8>) -> Gc<'a, u8> { x }

fn main() {}
