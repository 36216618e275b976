//! Finalizers, and the lists of those whose objects have not been found dead.
//!
//! They travel in packets, from the thread that adds them to the queue that runs them, so that workers
//! can share them out and no list is ever copied to grow. A packet is listed by how young the objects
//! and data in it can be: old ones cost a young collection nothing.

use super::handles::{CHUNK_BYTES, Handle, SLOTS};
use crate::object::{Object, Word};
use crate::tables::{Youth, YouthTable};
use std::any::Any;
use std::collections::BTreeMap;

pub const FINALIZER_PACKET: usize = 256;
const HANDLE_BYTES: usize = CHUNK_BYTES / SLOTS;

/// Is given a mutator, whose type only the layer that runs it knows, and a handle to the object.
pub type FinalizerClosure = Box<dyn FnOnce(&mut dyn Any, Handle) + Send>;

/// What a finalizer does. Only the front end knows what a function's address means.
pub enum Finalize<Data> {
    Closure(FinalizerClosure),
    /// A function, and a word that is no reference.
    Call(usize, Word),
    /// A function, and a reference that is a root until it has run.
    CallWith(usize, Data),
}

impl<Data> Finalize<Data> {
    /// What it has of `malloc`, which adds a word and rounds up.
    pub fn boxed_bytes(&self) -> usize {
        match self {
            Self::Closure(closure) if size_of_val(&**closure) != 0 => {
                (size_of_val(&**closure) + 8).next_multiple_of(16).max(32)
            }
            _ => 0,
        }
    }
}

pub struct FinalizerHook {
    pub object: Object,
    pub action: Finalize<Word>,
}

/// A finalizer whose object has been found dead, and is kept for it.
pub struct DueFinalizer {
    pub object: Handle,
    pub action: Finalize<Handle>,
}

impl FinalizerHook {
    /// What it takes beside its packet, with the handles that it will need: when many die at once, it
    /// is too late to make room for those.
    fn bytes_beside(&self) -> usize {
        self.action.boxed_bytes() + HANDLE_BYTES * (1 + usize::from(self.data_word().is_some()))
    }

    /// The reference to its data, with its tag.
    #[inline]
    pub fn data_word(&self) -> Option<Word> {
        if let Finalize::CallWith(_, data) = self.action { Some(data) } else { None }
    }

    #[inline]
    pub fn data(&self) -> Option<Object> {
        self.data_word().map(Object::referred_to_by)
    }

    /// Gives it the addresses that its object and its data have now.
    #[inline]
    pub fn relocate(&mut self, moved: &mut impl FnMut(Object) -> Object) {
        self.object = moved(self.object);
        if let Finalize::CallWith(_, data) = &mut self.action {
            let old = Object::referred_to_by(*data);
            *data = (moved(old).address() + (data.address() - old.address())).into();
        }
    }

    /// The youngest collection that has to know of it. A full one knows of all.
    #[inline]
    pub fn youth(&self, table: &YouthTable) -> Youth {
        let data = self.data().map_or(Youth::NONE, |data| table.of(data.address()));
        table.of(self.object.address()).max(data).max(Youth::GEN2)
    }
}

pub type FinalizerPacket = Vec<FinalizerHook>;

fn bytes_of(packet: &FinalizerPacket) -> usize {
    let beside: usize = packet.iter().map(FinalizerHook::bytes_beside).sum();
    beside + packet.capacity() * size_of::<FinalizerHook>()
}

/// Packets that are mostly full.
#[derive(Default)]
pub struct FinalizerList {
    packets: Vec<FinalizerPacket>,
    len: usize,
    bytes: usize,
}

impl FinalizerList {
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// What it counts for against the heap limit.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn iter(&self) -> impl Iterator<Item = &FinalizerHook> {
        self.packets.iter().flatten()
    }

    pub fn push(&mut self, hook: FinalizerHook) {
        if self.packets.last().is_none_or(|last| last.len() == last.capacity()) {
            let room = self.len.clamp(4, FINALIZER_PACKET);
            self.packets.push(Vec::with_capacity(room));
            self.bytes += room * size_of::<FinalizerHook>();
        }
        self.len += 1;
        self.bytes += hook.bytes_beside();
        self.packets.last_mut().expect("there is one").push(hook);
    }

    pub fn push_packet(&mut self, packet: FinalizerPacket) {
        if packet.len() < FINALIZER_PACKET * 3 / 4 {
            return packet.into_iter().for_each(|hook| self.push(hook));
        }
        self.len += packet.len();
        self.bytes += bytes_of(&packet);
        self.packets.push(packet);
    }

    /// An empty one only if the list is empty.
    pub fn pop_packet(&mut self) -> FinalizerPacket {
        let packet = self.packets.pop().unwrap_or_default();
        self.len -= packet.len();
        self.bytes -= bytes_of(&packet);
        packet
    }

    fn append(&mut self, mut other: Self) {
        self.packets.append(&mut other.packets);
        self.len += other.len;
        self.bytes += other.bytes;
    }

    pub fn into_packets(self) -> Vec<FinalizerPacket> {
        self.packets
    }
}

/// A finalizer may be on a list that is younger than its [youth](FinalizerHook::youth). It is on an
/// older one only from the choice of a cycle's batches until that cycle has looked at it.
#[derive(Default)]
pub struct FinalizersByYouth(BTreeMap<Youth, FinalizerList>);

impl FinalizersByYouth {
    pub fn len_of(&self, youth: Youth) -> usize {
        self.0.get(&youth).map_or(0, |list| list.len)
    }

    pub fn bytes(&self) -> usize {
        self.0.values().map(FinalizerList::bytes).sum()
    }

    /// Each with the youth of its list.
    pub fn iter(&self) -> impl Iterator<Item = (Youth, &FinalizerHook)> {
        self.0.iter().flat_map(|(&youth, list)| list.iter().map(move |hook| (youth, hook)))
    }

    pub fn add_new(&mut self, packet: FinalizerPacket) {
        self.0.entry(Youth::GEN0).or_default().push_packet(packet);
    }

    /// Lists them by where their objects and data are now.
    pub fn file(&mut self, packet: FinalizerPacket, table: &YouthTable) {
        let Some(first) = packet.first().map(|hook| hook.youth(table)) else { return };
        if packet.iter().all(|hook| hook.youth(table) == first) {
            return self.0.entry(first).or_default().push_packet(packet);
        }
        packet.into_iter().for_each(|hook| self.0.entry(hook.youth(table)).or_default().push(hook));
    }

    /// Removes the lists that are `wanted`.
    pub fn take(&mut self, wanted: impl Fn(Youth) -> bool) -> FinalizerList {
        let mut taken = FinalizerList::default();
        self.0.extract_if(.., |&youth, _| wanted(youth)).for_each(|(_, list)| taken.append(list));
        taken
    }
}
