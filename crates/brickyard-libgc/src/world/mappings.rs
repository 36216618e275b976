//! The process's mappings, for the rare thread that is stopped on a stack that we were not told of.

use std::cell::OnceCell;

use brickyard_core::Address;

use crate::base::Range;
use crate::base::messages::fatal;

/// Read when first asked, with no call that takes a lock of the C library's.
#[derive(Default)]
pub struct Mappings(OnceCell<Vec<Range>>);

impl Mappings {
    /// The readable mapping that holds `address`.
    pub fn around(&self, address: Address) -> Option<Range> {
        self.0.get_or_init(read).iter().find(|mapping| mapping.contains(&address)).cloned()
    }
}

fn read() -> Vec<Range> {
    let text = std::fs::read("/proc/self/maps").unwrap_or_else(|cause| {
        fatal(format_args!(
            "a thread is on a stack that GC_set_stackbottom has not named, and /proc/self/maps \
             cannot be read: {cause}"
        ))
    });
    let address = |digits| usize::from_str_radix(digits, 16).ok().map(Address::new);
    let text = String::from_utf8_lossy(&text);
    let readable = text.lines().filter_map(|line| {
        let (range, rest) = line.split_once(' ')?;
        let (start, end) = range.split_once('-').filter(|_| rest.starts_with('r'))?;
        Some(address(start)?..address(end)?)
    });
    readable.collect()
}
