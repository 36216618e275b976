//! The objects that barriers have shaded, until a marker takes them.
//!
//! An object is shaded again and again for as long as it is unmarked, and no marker runs while a
//! pause waits for a thread. So the list is bounded, and the rest goes to a set.

use crate::object::{Object, ObjectSet};

const MOST_LISTED: usize = 32 << 10;
pub const MANY: usize = 4 << 10;

#[derive(Default)]
pub struct Shaded {
    listed: Vec<Object>,
    overflow: ObjectSet,
}

impl Shaded {
    pub fn add(&mut self, objects: &mut Vec<Object>) {
        if self.listed.len() + objects.len() <= MOST_LISTED {
            self.listed.append(objects);
        } else {
            self.overflow.extend(objects.drain(..));
        }
    }

    /// Whether they come faster than a marker that has other work takes them.
    pub fn are_many(&self) -> bool {
        self.listed.len() >= MANY
    }

    pub fn is_empty(&self) -> bool {
        self.listed.is_empty() && self.overflow.is_empty()
    }

    /// Up to `most`, and at least one if there is any.
    pub fn take_some(&mut self, most: usize) -> Vec<Object> {
        match self.listed.len() {
            0 => self.overflow.take_some(most),
            len => self.listed.split_off(len.saturating_sub(most)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::memory::Address;
    use std::collections::BTreeSet;

    #[test]
    fn shading_the_same_objects_for_ever_takes_no_more_room_and_loses_none() {
        let objects = (0..50_000).map(|index| Object::starting_at(Address::new(16 * index)));
        let (objects, mut shaded) = (Vec::from_iter(objects), Shaded::default());
        for _ in 0..20 {
            objects.chunks(256).for_each(|packet| shaded.add(&mut packet.to_vec()));
        }
        let mut taken = Vec::new();
        while !shaded.is_empty() {
            taken.extend(shaded.take_some(256));
        }
        assert!(taken.len() <= MOST_LISTED + objects.len(), "{} were queued", taken.len());
        assert!(BTreeSet::from_iter(taken).iter().eq(&objects));
    }
}
