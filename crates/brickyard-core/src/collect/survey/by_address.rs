//! A hash map whose keys are addresses.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};

use crate::memory::Address;

pub(super) type ByAddress<V> = HashMap<Address, V, BuildHasherDefault<AddressHasher>>;

/// Addresses are not chosen by an adversary, and the world waits while they are hashed.
#[derive(Default)]
pub(super) struct AddressHasher(u64);

impl Hasher for AddressHasher {
    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|byte| self.write_usize(usize::from(*byte)));
    }

    fn write_usize(&mut self, address: usize) {
        self.0 = (self.0 ^ address as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    }

    fn finish(&self) -> u64 {
        // The product's high bits are the well mixed ones, and the table indexes by the low.
        self.0.rotate_left(28)
    }
}
