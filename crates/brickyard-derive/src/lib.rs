//! The derives of Brickyard. Use them through the `brickyard` crate.

mod expand;
mod generics;
mod input;

use proc_macro::TokenStream;
use syn::{DeriveInput, parse_macro_input};

use expand::Home;

/// Lets a struct or enum live on the heap, by implementing `Trace` and `Rootable`, and `Leaf` if it
/// has no lifetime.
///
/// The type has at most one lifetime, which brands its references. Each field is `Trace` itself, a
/// `PhantomData`, or marked `#[trace(skip)]`, which any `'static + Send + Sync` type may be. A type
/// parameter must be `Trace` if a traced field names it, and otherwise `'static`.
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
    derive(&parse_macro_input!(input), Home::Heap)
}

/// Lets a struct or enum be `Rooted`, by implementing `Rootable`.
///
/// The rules are those of `#[derive(Trace)]`, except that the type need not be `Sync`, and its
/// fields may keep references in a `Vec`, a `Box` or the like. It cannot live on the heap.
#[proc_macro_derive(Rootable, attributes(trace))]
pub fn derive_rootable(input: TokenStream) -> TokenStream {
    derive(&parse_macro_input!(input), Home::Roots)
}

fn derive(input: &DeriveInput, home: Home) -> TokenStream {
    expand::expand(input, home).unwrap_or_else(syn::Error::into_compile_error).into()
}
