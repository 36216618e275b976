//! The derives of Brickyard. Use them through the `brickyard` crate.

mod cells;
mod expand;
mod generics;
mod input;

use proc_macro::TokenStream;
use quote::{format_ident, quote};
use syn::{DeriveInput, Error, Ident, parse_macro_input};

/// Lets a struct or enum live on the heap, by implementing `Trace` and `Rootable`, and `Leaf` if it
/// has no lifetime.
///
/// The type has at most one lifetime, which brands its references. Each field is `Trace` itself, a
/// `PhantomData`, or marked `#[trace(skip)]`, which any `'static + Send + Sync` type may be. A type
/// parameter must be `Trace` if a traced field names it, and otherwise `'static`.
///
/// A field that changes is a `GcCell`, or a `Field` for one reference. The standard cells and locks
/// can hold only what has no references.
///
/// A type with a lifetime or a traced parameter cannot implement `Drop`, which could follow a dead
/// reference. Give it a field that does.
///
/// A struct's references are found through a bitmap made at compile time. An enum that holds some
/// is scanned by a generated function, which is slower.
///
/// If the crate goes by another name, add `#[trace(crate = that_name)]` to the type.
#[proc_macro_derive(Trace, attributes(trace))]
pub fn derive_trace(input: TokenStream) -> TokenStream {
    forward(&parse_macro_input!(input), &format_ident!("Trace"))
}

/// Lets a struct or enum be `Rooted`, by implementing `Rootable`.
///
/// The rules are those of `#[derive(Trace)]`, except that the type need not be `Sync`, and its
/// fields may keep references in a `Vec`, a `Box` or the like. It cannot live on the heap.
#[proc_macro_derive(Rootable, attributes(trace))]
pub fn derive_rootable(input: TokenStream) -> TokenStream {
    forward(&parse_macro_input!(input), &format_ident!("Rootable"))
}

/// The second half of both derives, called by `brickyard` with its own path. Not part of the API.
#[doc(hidden)]
#[proc_macro]
pub fn write_impls(request: TokenStream) -> TokenStream {
    expand::expand(&parse_macro_input!(request)).unwrap_or_else(Error::into_compile_error).into()
}

/// Hands the type to a macro of `brickyard`, which hands it back along with `$crate`.
///
/// The `unsafe impl`s then name only the real crate. Were they written against the user's path, a
/// module of look-alikes could switch off their checks.
fn forward(item: &DeriveInput, derived: &Ident) -> TokenStream {
    input::crate_path(&item.attrs)
        .map_or_else(Error::into_compile_error, |path| quote!(#path::__derive! { #derived #item }))
        .into()
}
