//! Addresses, the sizes that divide them, and the system calls that provide them.

mod address;
mod launcher;
mod mapping;
pub mod os;
mod process;
mod starter;
mod thread;

pub use address::*;
pub use launcher::{Launched, Launcher};
pub use mapping::Mapping;
pub use process::HomeProcess;
pub use thread::ThreadBuilder;

/// Bytes in a cache line, as far as prefetching is concerned.
pub const LINE: usize = 64;

/// Asks the processor to start loading the line at `address`.
#[inline(always)]
pub fn prefetch(address: Address) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, whatever the address.
    unsafe {
        std::arch::x86_64::_mm_prefetch(address.as_ptr::<i8>(), std::arch::x86_64::_MM_HINT_T0);
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch never faults, whatever the address.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address.get(), options(nostack, readonly));
    }
    let _ = address;
}
