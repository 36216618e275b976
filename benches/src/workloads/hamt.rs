//! `hamt`: a persistent hash trie with path copying, of which some old versions are kept.

use brickyard::{Cx, Gc, OutOfMemory, Rootable, Rooted, Trace};

use crate::Params;
use crate::random::mix;
use crate::team::Stopped;
use crate::worker::Worker;

const BATCH: u64 = 16;
const VERSIONS: usize = 8;
const SNAPSHOT_EVERY: u64 = 16_384;

#[derive(Trace)]
struct Entry<'gc> {
    key: u64,
    value: Gc<'gc, [u8]>,
}

/// `None` stands for an empty array.
type Array<'gc, T> = Option<Gc<'gc, [Gc<'gc, T>]>>;

#[derive(Clone, Copy, Default, Trace)]
struct Node<'gc> {
    entry_map: u32,
    child_map: u32,
    entries: Array<'gc, Entry<'gc>>,
    children: Array<'gc, Node<'gc>>,
}

#[derive(Rootable)]
struct State<'gc> {
    current: Gc<'gc, Node<'gc>>,
    versions: [Gc<'gc, Node<'gc>>; VERSIONS],
}

fn items<'gc, T: 'gc>(array: Option<Gc<'gc, [T]>>) -> &'gc [T] {
    array.map_or(&[], Gc::as_ref)
}

fn bit_of(key: u64, shift: u32) -> u32 {
    1 << ((key >> shift) & 31)
}

fn rank(map: u32, bit: u32) -> usize {
    (map & (bit - 1)).count_ones() as usize
}

/// A copy of `old` with `cut` items at `at` replaced by `new`, if there is one.
fn spliced<'gc, T: Trace<'gc> + Copy + 'gc>(
    cx: Cx<'gc>,
    old: Option<Gc<'gc, [T]>>,
    at: usize,
    cut: usize,
    new: Option<T>,
) -> Result<Option<Gc<'gc, [T]>>, OutOfMemory> {
    // An immutable array cannot be patched once it is allocated, so it is put together here.
    let (old, added) = (items(old), usize::from(new.is_some()));
    let len = old.len() - cut + added;
    if len == 0 {
        return Ok(None);
    }
    let mut copy = [new.unwrap_or_else(|| old[0]); 32];
    copy[..at].copy_from_slice(&old[..at]);
    copy[at + added..len].copy_from_slice(&old[at + cut..]);
    cx.try_alloc_slice(&copy[..len]).map(Some)
}

fn put<'gc>(
    cx: Cx<'gc>,
    node: &Node<'gc>,
    shift: u32,
    entry: Gc<'gc, Entry<'gc>>,
) -> Result<Gc<'gc, Node<'gc>>, OutOfMemory> {
    let bit = bit_of(entry.key, shift);
    let (e, c) = (rank(node.entry_map, bit), rank(node.child_map, bit));
    let mut copy = *node;
    if node.child_map & bit != 0 {
        let child = put(cx, &items(node.children)[c], shift + 5, entry)?;
        copy.children = spliced(cx, node.children, c, 1, Some(child))?;
    } else if node.entry_map & bit == 0 {
        copy.entry_map |= bit;
        copy.entries = spliced(cx, node.entries, e, 0, Some(entry))?;
    } else if items(node.entries)[e].key == entry.key {
        copy.entries = spliced(cx, node.entries, e, 1, Some(entry))?;
    } else {
        let first = put(cx, &Node::default(), shift + 5, items(node.entries)[e])?;
        let child = put(cx, &first, shift + 5, entry)?;
        copy.entry_map ^= bit;
        copy.child_map |= bit;
        copy.entries = spliced(cx, node.entries, e, 1, None)?;
        copy.children = spliced(cx, node.children, c, 0, Some(child))?;
    }
    cx.try_alloc(copy)
}

/// The length and last byte of the key's value, or 0.
fn get<'gc>(mut node: Gc<'gc, Node<'gc>>, key: u64) -> u64 {
    let mut shift = 0;
    loop {
        let bit = bit_of(key, shift);
        if node.entry_map & bit != 0 {
            let entry = items(node.entries)[rank(node.entry_map, bit)];
            let value = entry.value;
            let found = entry.key == key;
            return if found { value.len() as u64 + u64::from(value[value.len() - 1]) } else { 0 };
        }
        if node.child_map & bit == 0 {
            return 0;
        }
        node = items(node.children)[rank(node.child_map, bit)];
        shift += 5;
    }
}

fn update<'gc>(cx: Cx<'gc>, state: &mut State<'gc>, k: u64, r: u64) -> Result<(), OutOfMemory> {
    let value = cx.try_alloc_array(16 + (r >> 32 & 31) as usize, |_| (r >> 40) as u8)?;
    state.current = put(cx, &state.current, 0, cx.try_alloc(Entry { key: mix(k), value })?)?;
    Ok(())
}

pub(super) fn run(worker: &mut Worker<'_>, params: Params) -> Result<(), Stopped> {
    let size = params.size as u64;
    let mut state: Rooted<State> = worker.drive(|cx| {
        let empty = cx.try_alloc(Node::default())?;
        Ok(cx.rooted(State { current: empty, versions: [empty; VERSIONS] }))
    })?;
    worker.repeat(size, |cx, steps| {
        let state = state.get_mut(cx);
        steps.resume(cx, |k, random| update(cx, state, k, random.next()).map(|()| 0))
    })?;
    worker.operate(BATCH, |cx, steps| {
        let state = state.get_mut(cx);
        steps.resume(cx, |i, random| {
            let (r, q) = (random.next(), random.next());
            update(cx, state, r % size, r)?;
            if i.is_multiple_of(SNAPSHOT_EVERY) {
                state.versions[(i / SNAPSHOT_EVERY) as usize % VERSIONS] = state.current;
            }
            let version = state.versions.get((q >> 60) as usize).unwrap_or(&state.current);
            Ok(get(*version, mix(q % size)))
        })
    })?;
    worker.data_is_live();
    Ok(())
}
