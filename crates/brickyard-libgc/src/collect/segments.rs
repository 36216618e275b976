//! Static roots: the writable data of the loaded files, and the ranges that the program has added.

use std::collections::BTreeMap;
use std::ffi::{c_int, c_void};
use std::sync::atomic::Ordering::Relaxed;

use brickyard_core::Address;
use libc::{PF_W, PT_GNU_RELRO, PT_LOAD, dl_phdr_info};

use crate::base::Range;
use crate::base::lock::{Guarded, Held};
use crate::base::variables::{GC_no_dls, ROOT_FILTER};

pub struct Declared {
    /// The end of each added range, by its start.
    pub added: BTreeMap<Address, Address>,
    pub excluded: Vec<Range>,
    /// With `GC_no_dls`, clearing the roots takes the executable's own data away too.
    pub was_cleared: bool,
}

pub static DECLARED: Guarded<Declared> =
    Guarded::new(Declared { added: BTreeMap::new(), excluded: Vec::new(), was_cleared: false });

/// Visits the loaded files, the executable first, until `each` says to stop. None comes or goes meanwhile.
fn for_each_file<F: FnMut(&dl_phdr_info) -> bool>(mut each: F) {
    unsafe extern "C" fn visit<F: FnMut(&dl_phdr_info) -> bool>(
        file: *mut dl_phdr_info,
        _: usize,
        each: *mut c_void,
    ) -> c_int {
        // SAFETY: the loader passes a valid description, and our closure.
        c_int::from(unsafe { !(*each.cast::<F>())(&*file) })
    }
    // SAFETY: `visit` is given the type that it expects.
    unsafe { libc::dl_iterate_phdr(Some(visit::<F>), (&raw mut each).cast()) };
}

/// Runs `work` under the loader's lock, so that no thread can be stopped while it holds that.
pub fn with_files_fixed(mut work: impl FnMut()) {
    for_each_file(|_| {
        work();
        false
    });
}

fn without(range: Range, hole: &Range) -> impl Iterator<Item = Range> + use<> {
    let parts = [range.start..range.end.min(hole.start), range.start.max(hole.end)..range.end];
    parts.into_iter().filter(|part| !part.is_empty())
}

/// The data that a file can still write once it has been relocated. Ours holds no roots.
fn writable_data(file: &dl_phdr_info) -> Vec<Range> {
    static OURS: Guarded<()> = Guarded::new(());
    // SAFETY: the loader keeps so many headers there.
    let headers = unsafe { std::slice::from_raw_parts(file.dlpi_phdr, file.dlpi_phnum.into()) };
    let range = |header: &libc::Elf64_Phdr| {
        let start = Address::new(file.dlpi_addr.wrapping_add(header.p_vaddr) as usize);
        start..start + header.p_memsz as usize
    };
    let writable = headers.iter().filter(|it| it.p_type == PT_LOAD && it.p_flags & PF_W != 0);
    if writable.clone().any(|header| range(header).contains(&Address::from_ptr(&OURS))) {
        return Vec::new();
    }
    let fixed = headers.iter().find(|it| it.p_type == PT_GNU_RELRO).map(range).unwrap_or_default();
    let is_wanted = |data: &Range| {
        let asks = ROOT_FILTER.get();
        asks.is_none_or(|asks| asks(file.dlpi_name, data.start, data.end - data.start) != 0)
    };
    writable.map(range).filter(is_wanted).flat_map(|data| without(data, &fixed)).collect()
}

/// The data of the loaded files that are roots.
pub fn loaded(held: &Held) -> Vec<Range> {
    let (mut ranges, with_libraries) = (Vec::new(), GC_no_dls.load(Relaxed) == 0);
    if with_libraries || !DECLARED.get(held).was_cleared {
        for_each_file(|file| {
            ranges.append(&mut writable_data(file));
            with_libraries
        });
    }
    ranges
}

/// All the static roots.
pub fn all(held: &Held) -> Vec<Range> {
    let mut ranges = loaded(held);
    let declared = DECLARED.get(held);
    ranges.extend(declared.added.iter().map(|(&start, &end)| start..end));
    declared.excluded.iter().fold(ranges, |ranges, hole| {
        ranges.into_iter().flat_map(|range| without(range, hole)).collect()
    })
}
