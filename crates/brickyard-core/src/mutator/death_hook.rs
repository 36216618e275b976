//! Objects whose death has a consequence, listed by age so that old ones cost a young collection nothing.

use crate::object::Object;
use crate::tables::{Youth, YouthTable};
use std::any::Any;

pub enum OnDeath {
    /// Keep the object, and pass it to this finalizer. Only the layer that runs it knows its type.
    Finalize(Box<dyn Any + Send>),
    /// Run the layout's drop on a copy.
    Drop,
    /// Stop counting this much memory outside the heap.
    External(usize),
}

pub struct DeathHook {
    pub object: Object,
    pub action: OnDeath,
}

/// A hook may be on a list for a younger generation than its object's, never an older one.
#[derive(Default)]
pub struct DeathHooks {
    pub gen0: Vec<DeathHook>,
    /// gen1, and the regions that are to be defragmented.
    pub ageing: Vec<DeathHook>,
    pub gen2: Vec<DeathHook>,
}

impl DeathHooks {
    /// Takes the hooks whose objects may be in `oldest` or anything younger.
    pub fn take(&mut self, oldest: Youth) -> Vec<DeathHook> {
        let mut taken = std::mem::take(&mut self.gen0);
        if oldest < Youth::GEN0 {
            taken.append(&mut self.ageing);
        }
        if oldest == Youth::GEN2 {
            taken.append(&mut self.gen2);
        }
        taken
    }

    pub fn file(&mut self, hook: DeathHook, youth: &YouthTable) {
        match youth.of(hook.object.address()) {
            Youth::GEN0 => self.gen0.push(hook),
            Youth::GEN2 | Youth::NONE => self.gen2.push(hook),
            _ => self.ageing.push(hook),
        }
    }
}
