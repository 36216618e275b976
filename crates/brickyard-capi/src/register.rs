//! Registering layouts.

use std::ffi::{c_char, c_void};

use brickyard::raw::{self, Slot};

use crate::arguments::{Data, required, text};
use crate::collector::CollectorPtr;
use crate::error::{Failure, Result, or_zero};
use crate::layout::Layout;
use crate::visitor::Visitor;

pub type VisitPart = Option<unsafe extern "C" fn(*mut c_void, *mut Visitor, *mut c_void)>;

#[repr(C)]
pub struct References {
    offsets: *const usize,
    count: usize,
    visit: VisitPart,
    data: *mut c_void,
    reserved: [usize; 2],
}

/// # Safety
/// The offsets and the visitor are as the header asks.
unsafe fn convert(references: Option<&References>) -> Result<raw::References> {
    match references {
        Some(references) if references.reserved != [0; 2] => {
            Err(Failure::invalid("`reserved` is not zero in the references"))
        }
        None | Some(References { count: 0, visit: None, .. }) => Ok(raw::References::none()),
        Some(&References { count: 0, visit: Some(visit), data, .. }) => {
            let data = Data::new(data);
            // SAFETY: the caller's promise.
            Ok(unsafe {
                raw::References::visitor(move |part, each: &mut dyn FnMut(Slot)| {
                    visit(part.cast(), &mut Visitor::Part(each), data.get());
                })
            })
        }
        Some(&References { offsets, count, visit: None, .. }) => {
            required((!offsets.is_null()).then_some(()), "offsets")?;
            // SAFETY: the caller's promise.
            let offsets = unsafe { std::slice::from_raw_parts(offsets, count) };
            match offsets.iter().find(|offset| !offset.is_multiple_of(8)) {
                Some(offset) => Err(Failure::invalid(format_args!(
                    "the reference at offset {offset} is not aligned to 8 bytes"
                ))),
                None => Ok(raw::References::words(offsets.iter().map(|offset| offset / 8))),
            }
        }
        Some(_) => Err(Failure::invalid("references have both offsets and a visitor")),
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_record_layout(
    collector: CollectorPtr,
    name: *const c_char,
    size: usize,
    align: usize,
    references: Option<&References>,
) -> *const Layout {
    or_zero(|| {
        let collector = required(collector, "collector")?;
        // SAFETY: the header.
        let (name, references) = unsafe { (text(name, "name")?, convert(references)?) };
        let layout = raw::Layout::record(&collector.gc, name, size, align, references)?;
        Ok(collector.keep(layout))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_array_layout(
    collector: CollectorPtr,
    name: *const c_char,
    head_size: usize,
    head: Option<&References>,
    item_size: usize,
    item: Option<&References>,
    align: usize,
) -> *const Layout {
    or_zero(|| {
        let collector = required(collector, "collector")?;
        // SAFETY: the header.
        let (name, head, item) = unsafe {
            (text(name, "name")?, (head_size, convert(head)?), (item_size, convert(item)?))
        };
        Ok(collector.keep(raw::Layout::array(&collector.gc, name, head, item, align)?))
    })
}
