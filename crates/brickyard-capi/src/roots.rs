//! Registered roots and immortal segments.

use std::ffi::c_void;

use brickyard::raw::{self, Roots};

use crate::arguments::{self, Data, free, required};
use crate::collector::CollectorPtr;
use crate::error::{Status, or_zero, status};
use crate::visitor::Visitor;

pub type ListRoots = Option<unsafe extern "C" fn(*mut Visitor, *mut c_void)>;

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_roots_range(
    collector: CollectorPtr,
    start: *const c_void,
    size: usize,
) -> Option<Box<Roots>> {
    or_zero(|| {
        let gc = &required(collector, "collector")?.gc;
        // SAFETY: the header.
        Ok(Some(Box::new(unsafe { Roots::range(gc, start.cast(), size) }?)))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_roots_slots(
    collector: CollectorPtr,
    first: *mut c_void,
    count: usize,
) -> Option<Box<Roots>> {
    or_zero(|| {
        let (gc, first) = (&required(collector, "collector")?.gc, arguments::slot(first, "first")?);
        // SAFETY: the header.
        Ok(Some(Box::new(unsafe { Roots::slots(gc, first, count) }?)))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_roots_callback(
    collector: CollectorPtr,
    list: ListRoots,
    data: *mut c_void,
) -> Option<Box<Roots>> {
    or_zero(|| {
        let gc = &required(collector, "collector")?.gc;
        let (list, data) = (required(list, "list")?, Data::new(data));
        // SAFETY: the header.
        Ok(Some(Box::new(unsafe {
            Roots::callback(gc, move |roots| list(&mut Visitor::Roots(roots), data.get()))
        })))
    })
}

#[unsafe(no_mangle)]
extern "C" fn brickyard_roots_free(roots: Option<Box<Roots>>) {
    free(roots);
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_add_segment(
    collector: CollectorPtr,
    start: *mut c_void,
    size: usize,
) -> Status {
    status(|| {
        let gc = &required(collector, "collector")?.gc;
        // SAFETY: the header.
        Ok(unsafe { raw::add_segment(gc, start.cast(), size) }?)
    })
}
