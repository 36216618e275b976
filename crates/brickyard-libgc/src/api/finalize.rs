//! Registering finalizers and disappearing links.

use std::ffi::c_int;

use brickyard_core::Address;

use super::{DUPLICATE, NOT_FOUND, SUCCESS, forward};
use crate::base::lock::lock;
use crate::base::messages::fatal;
use crate::base::{NULL, WORD};
use crate::collect::finalizers::{self, Finalizer, Function, Order, WAITING};
use crate::collect::links::{LONG, Links, SHORT};
use crate::heap::instance::Cell;

macro_rules! registrars {
    ($($($name:ident),* = $order:expr;)*) => {$($(
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name(
            object: Address,
            function: Option<Function>,
            data: Address,
            old_function: *mut Option<Function>,
            old_data: *mut Address,
        ) {
            let held = lock();
            let old = match function.filter(|_| Cell::at(object).is_some()) {
                Some(function) => {
                    WAITING.get(&held).insert(object, Finalizer { function, data, order: $order })
                }
                None => WAITING.get(&held).remove(&object),
            };
            // SAFETY: by the header each is null or writable.
            unsafe {
                old_function.as_mut().map(|result| *result = old.map(|old| old.function));
                old_data.as_mut().map(|result| *result = old.map_or(NULL, |old| old.data));
            }
        }
    )*)*};
}

registrars! {
    GC_register_finalizer, GC_debug_register_finalizer = Order::Topological;
    GC_register_finalizer_ignore_self, GC_debug_register_finalizer_ignore_self = Order::IgnoringSelf;
    GC_register_finalizer_no_order, GC_debug_register_finalizer_no_order = Order::None;
    GC_register_finalizer_unreachable, GC_debug_register_finalizer_unreachable = Order::Unreachable;
}

forward! {
    GC_invoke_finalizers() -> c_int = finalizers::run() as c_int;
    GC_should_invoke_finalizers() -> c_int = finalizers::any_due().into();

    GC_register_disappearing_link(link: Address) -> c_int = register(&SHORT, link, holder_of(link));
    GC_general_register_disappearing_link(link: Address, object: Address) -> c_int = register(&SHORT, link, object);
    GC_register_long_link(link: Address, object: Address) -> c_int = register(&LONG, link, object);
    GC_move_disappearing_link(from: Address, to: Address) -> c_int = relocate(&SHORT, from, to);
    GC_move_long_link(from: Address, to: Address) -> c_int = relocate(&LONG, from, to);
    GC_unregister_disappearing_link(link: Address) -> c_int = SHORT.get(&lock()).remove(&link).is_some().into();
    GC_unregister_long_link(link: Address) -> c_int = LONG.get(&lock()).remove(&link).is_some().into();
}

#[unsafe(no_mangle)]
extern "C-unwind" fn GC_finalize_all() {
    loop {
        let held = lock();
        let all = std::mem::take(&mut *WAITING.get(&held));
        finalizers::queue(&held, all);
        drop(held);
        if finalizers::run() == 0 {
            return;
        }
    }
}

fn holder_of(link: Address) -> Address {
    let holder = Cell::at(link).map(Cell::start);
    holder.unwrap_or_else(|| fatal(format_args!("the disappearing link {link:?} is in no object")))
}

fn check(link: Address) {
    if link == NULL || !link.get().is_multiple_of(WORD) {
        fatal(format_args!("{link:?} cannot be a disappearing link: it is null or not aligned"));
    }
}

fn register(links: &Links, link: Address, object: Address) -> c_int {
    check(link);
    if links.get(&lock()).insert(link, object).is_some() { DUPLICATE } else { SUCCESS }
}

fn relocate(links: &Links, from: Address, to: Address) -> c_int {
    check(to);
    let held = lock();
    let mut links = links.get(&held);
    match links.get(&from) {
        None => NOT_FOUND,
        Some(_) if from != to && links.contains_key(&to) => DUPLICATE,
        Some(&object) => {
            links.remove(&from);
            links.insert(to, object);
            SUCCESS
        }
    }
}
