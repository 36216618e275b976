//! What takes assembly: a thread-local word that a signal handler can read, saving the registers, and
//! changing stacks.

use std::arch::{asm, global_asm, naked_asm};

use brickyard_core::Address;

use super::NULL;

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
compile_error!("Brickyard scans the registers of x86-64 and AArch64 only");

// In a shared library, Rust reaches its own thread-local variables through the loader, which is slow
// and may call `malloc`. This one is at a fixed distance from the thread pointer.
global_asm!(
    ".pushsection .tbss.brickyard_thread_word,\"awT\",%nobits",
    ".balign 8",
    ".globl brickyard_thread_word",
    ".hidden brickyard_thread_word",
    ".type brickyard_thread_word,%tls_object",
    "brickyard_thread_word: .zero 8",
    ".popsection",
);

/// A word of the calling thread's own, which starts as zero.
#[inline(always)]
pub fn thread_word() -> *mut Address {
    let word;
    // SAFETY: it reads only the thread pointer and an offset that the loader has filled in.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        asm!(
            "mov {0}, fs:0",
            "add {0}, [rip + brickyard_thread_word@GOTTPOFF]",
            out(reg) word,
            options(nostack, pure, readonly),
        );
        #[cfg(target_arch = "aarch64")]
        asm!(
            "mrs {0}, tpidr_el0",
            "adrp {1}, :gottprel:brickyard_thread_word",
            "ldr {1}, [{1}, :gottprel_lo12:brickyard_thread_word]",
            "add {0}, {0}, {1}",
            out(reg) word,
            out(reg) _,
            options(nostack, pure, readonly),
        );
    }
    word
}

type Callee = unsafe extern "C-unwind" fn(*mut (), Address);

/// Pushes the registers that a call preserves, and calls `callee` with `data` and the stack pointer.
/// Unless `stack` is null, the call is made on the stack that ends there.
#[cfg(target_arch = "x86_64")]
#[unsafe(naked)]
unsafe extern "C-unwind" fn save_and_call(data: *mut (), stack: Address, callee: Callee) {
    naked_asm!(
        ".cfi_startproc",
        "push rbp",
        ".cfi_def_cfa_offset 16",
        ".cfi_offset rbp, -16",
        "mov rbp, rsp",
        ".cfi_def_cfa_register rbp",
        "push rbx; push r12; push r13; push r14; push r15; push 0",
        "test rsi, rsi",
        "cmovz rsi, rsp",
        "xchg rsi, rsp",
        "call rdx",
        "leave",
        ".cfi_def_cfa rsp, 8",
        "ret",
        ".cfi_endproc",
    )
}

/// As on x86-64. Compilers spill integers to `d8`-`d15` too.
#[cfg(target_arch = "aarch64")]
#[unsafe(naked)]
unsafe extern "C-unwind" fn save_and_call(data: *mut (), stack: Address, callee: Callee) {
    naked_asm!(
        ".cfi_startproc",
        "stp x29, x30, [sp, #-16]!",
        "mov x29, sp",
        ".cfi_def_cfa x29, 16",
        ".cfi_offset x29, -16",
        ".cfi_offset x30, -8",
        "stp x19, x20, [sp, #-16]!; stp x21, x22, [sp, #-16]!; stp x23, x24, [sp, #-16]!",
        "stp x25, x26, [sp, #-16]!; stp x27, x28, [sp, #-16]!",
        "stp d8, d9, [sp, #-16]!; stp d10, d11, [sp, #-16]!",
        "stp d12, d13, [sp, #-16]!; stp d14, d15, [sp, #-16]!",
        "mov x3, sp",
        "cmp x1, #0",
        "csel x4, x3, x1, eq",
        "mov sp, x4",
        "mov x1, x3",
        "blr x2",
        "mov sp, x29",
        "ldp x29, x30, [sp], #16",
        "ret",
        ".cfi_endproc",
    )
}

/// Runs `work`, and gives it an address above which the stack holds all that the callers have, in
/// registers or not.
pub fn with_registers_saved<R>(work: impl FnOnce(Address) -> R) -> R {
    // SAFETY: it stays on this stack.
    unsafe { on_stack(NULL, work) }
}

/// The same, with `work` running on the stack that ends at `stack`, unless that is null.
///
/// # Safety
/// Nothing else uses that stack, whose end is aligned to 16.
pub unsafe fn on_stack<R, F: FnOnce(Address) -> R>(stack: Address, work: F) -> R {
    unsafe extern "C-unwind" fn call<R, F: FnOnce(Address) -> R>(data: *mut (), top: Address) {
        // SAFETY: it is the pair below, which outlives the call.
        let (work, result) = unsafe { &mut *data.cast::<(Option<F>, Option<R>)>() };
        *result = work.take().map(|work| work(top));
    }
    let mut pair = (Some(work), None);
    // SAFETY: `call` is given the type that it expects, and the stack is free.
    unsafe { save_and_call((&raw mut pair).cast(), stack, call::<R, F>) };
    pair.1.expect("the call has returned")
}

/// No public header declares it, but libgc's own tests print with it. Rust cannot pass `...` on.
#[unsafe(naked)]
#[unsafe(no_mangle)]
unsafe extern "C" fn GC_printf() {
    #[cfg(target_arch = "x86_64")]
    naked_asm!("jmp [rip + printf@GOTPCREL]");
    #[cfg(target_arch = "aarch64")]
    naked_asm!("b printf");
}
