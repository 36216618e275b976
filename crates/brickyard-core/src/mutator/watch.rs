//! Objects whose death has a consequence, listed by age so that old ones cost a young collection nothing.

use crate::object::Object;
use crate::tables::{Youth, YouthTable};
use std::any::Any;

pub enum Duty {
    /// Keep the object, and pass it to this finalizer. Only the layer that runs it knows its type.
    Finalize(Box<dyn Any + Send>),
    /// Run the layout's drop on a copy.
    Drop,
    /// Stop counting this much memory outside the heap.
    External(usize),
}

pub struct Watch {
    pub object: Object,
    pub duty: Duty,
}

/// An entry may be on a list for a younger generation than its object's, never an older one.
#[derive(Default)]
pub struct Watches {
    pub gen0: Vec<Watch>,
    /// gen1, and the regions that are to be defragmented.
    pub ageing: Vec<Watch>,
    pub gen2: Vec<Watch>,
}

impl Watches {
    /// Takes the entries that may be in `oldest` or anything younger.
    pub fn take(&mut self, oldest: Youth) -> Vec<Watch> {
        let mut taken = std::mem::take(&mut self.gen0);
        if oldest < Youth::GEN0 {
            taken.append(&mut self.ageing);
        }
        if oldest == Youth::GEN2 {
            taken.append(&mut self.gen2);
        }
        taken
    }

    pub fn file(&mut self, watch: Watch, youth: &YouthTable) {
        match youth.of(watch.object.address()) {
            Youth::GEN0 => self.gen0.push(watch),
            Youth::GEN2 | Youth::NONE => self.gen2.push(watch),
            _ => self.ageing.push(watch),
        }
    }
}
