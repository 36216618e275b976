//! What C callbacks pass their slots to.

use std::ffi::c_void;

use brickyard::raw::{RootVisitor, Slot, Word};

use crate::arguments::{self, required};
use crate::error::{Failure, Result, Status, status};

pub enum Visitor<'a, 'roots, 'pause> {
    Part(&'a mut dyn FnMut(Slot)),
    Roots(&'a mut RootVisitor<'roots, 'pause>),
}

impl<'roots, 'pause> Visitor<'_, 'roots, 'pause> {
    fn roots(&mut self) -> Result<&mut RootVisitor<'roots, 'pause>> {
        match self {
            Self::Roots(roots) => Ok(roots),
            Self::Part(_) => Err(Failure::invalid("a layout's visitor can list only exact slots")),
        }
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_visit_slot(
    visitor: Option<&mut Visitor>,
    slot: *mut c_void,
) -> Status {
    status(|| {
        let (visitor, slot) = (required(visitor, "visitor")?, arguments::slot(slot, "slot")?);
        match visitor {
            Visitor::Part(visit) => visit(slot),
            // SAFETY: the header.
            Visitor::Roots(roots) => unsafe { roots.slot(slot) },
        }
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_visit_interior(
    visitor: Option<&mut Visitor>,
    slot: *mut c_void,
) -> Status {
    status(|| {
        let roots = required(visitor, "visitor")?.roots()?;
        // SAFETY: the header.
        arguments::slot(slot, "slot").map(|slot| unsafe { roots.interior(slot) })
    })
}

#[unsafe(no_mangle)]
extern "C" fn brickyard_visit_ambiguous(
    visitor: Option<&mut Visitor>,
    word: *const c_void,
) -> Status {
    status(|| {
        required(visitor, "visitor")?.roots().map(|roots| roots.ambiguous(Word::from_ptr(word)))
    })
}
