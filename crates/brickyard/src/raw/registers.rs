//! What conservative scanning needs from the processor and from the compiler.

use std::arch::asm;

use brickyard_core::{Address, Word};

use super::Object;

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
compile_error!("Brickyard scans the registers of x86-64 and AArch64 only");

/// The registers that a call preserves, and the stack pointer. Whatever a caller had in one of them
/// is either still there or has been pushed above the stack pointer.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub(super) fn capture() -> ([u64; 6], Address) {
    let mut saved = [0; 6];
    let stack_pointer: usize;
    // SAFETY: it writes only `saved`. Without `nostack`, nothing is kept in the red zone.
    unsafe {
        asm!(
            "mov [rax], rbx", "mov [rax + 8], rbp", "mov [rax + 16], r12",
            "mov [rax + 24], r13", "mov [rax + 32], r14", "mov [rax + 40], r15",
            "mov rcx, rsp",
            in("rax") saved.as_mut_ptr(),
            out("rcx") stack_pointer,
            options(preserves_flags),
        );
    }
    (saved, Address::new(stack_pointer))
}

/// As on x86-64. Compilers spill integers to `d8`-`d15` too.
#[cfg(target_arch = "aarch64")]
#[inline(always)]
pub(super) fn capture() -> ([u64; 19], Address) {
    let mut saved = [0; 19];
    let stack_pointer: usize;
    // SAFETY: it writes only `saved`.
    unsafe {
        asm!(
            "stp x19, x20, [x0]", "stp x21, x22, [x0, #16]", "stp x23, x24, [x0, #32]",
            "stp x25, x26, [x0, #48]", "stp x27, x28, [x0, #64]",
            "stp d8, d9, [x0, #80]", "stp d10, d11, [x0, #96]",
            "stp d12, d13, [x0, #112]", "stp d14, d15, [x0, #128]",
            "str x29, [x0, #144]",
            "mov x1, sp",
            in("x0") saved.as_mut_ptr(),
            out("x1") stack_pointer,
            options(preserves_flags),
        );
    }
    (saved, Address::new(stack_pointer))
}

/// The aligned words of `start..end`. They are read in assembly, as Rust may not read padding, dead
/// frames or memory that is borrowed elsewhere.
///
/// # Safety
/// 1. The memory is readable while the iterator is used.
#[inline]
pub(super) unsafe fn words(start: Address, end: Address) -> impl Iterator<Item = Word> {
    (start.get().div_ceil(8)..end.get() / 8).map(|index| {
        let address = index * 8;
        let word: u64;
        // SAFETY: contract 1.
        unsafe {
            #[cfg(target_arch = "x86_64")]
            asm!("mov {}, [{}]", lateout(reg) word, in(reg) address, options(nostack, readonly));
            #[cfg(target_arch = "aarch64")]
            asm!("ldr {}, [{}]", lateout(reg) word, in(reg) address, options(nostack, readonly));
        }
        Word::new(word)
    })
}

/// Hides how a new object's address was computed. The compiler might otherwise keep only the
/// address of the header, which keeps nothing alive.
#[inline(always)]
pub(super) fn conceal(object: brickyard_core::Object) -> Object {
    let mut address = object.address().get();
    // SAFETY: it does nothing, so the address is still not null.
    unsafe {
        asm!("/* {} */", inout(reg) address, options(nomem, nostack, pure, preserves_flags));
        Object::from_ptr(Address::new(address).as_ptr()).unwrap_unchecked()
    }
}

/// Keeps `object` in a register or on the stack up to this point, so that a conservative scan finds
/// it and its finalizer cannot run before.
#[inline(always)]
pub fn keep_alive(object: Object) {
    // SAFETY: it does nothing.
    unsafe { asm!("/* {} */", in(reg) object.as_ptr(), options(nostack, preserves_flags)) };
}
