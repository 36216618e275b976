//! Where a field might keep references behind a standard cell or lock.
//!
//! Such a field is refused in any case; this is only to say why. Names choose the places to look
//! at, and the type checker decides, so a user's own `Cell` is not mistaken for the standard one.

use syn::visit::{self, Visit};
use syn::{GenericArgument, Ident, Lifetime, PathArguments, Type};

/// These ask of their arguments what a derive asks of a field.
const CONTAINERS: [&str; 11] =
    ["Arc", "Box", "Field", "Gc", "GcCell", "GcMap", "GcVec", "HashMap", "Option", "Rc", "Vec"];

/// The named types that `ty` is or contains, and that name `brand`.
pub fn branded_parts<'a>(ty: &'a Type, brand: &Lifetime) -> Vec<&'a Type> {
    let inner = |ty| branded_parts(ty, brand);
    match ty {
        Type::Array(array) => inner(&array.elem),
        Type::Group(group) => inner(&group.elem),
        Type::Slice(slice) => inner(&slice.elem),
        Type::Tuple(tuple) => tuple.elems.iter().flat_map(inner).collect(),
        Type::Path(path) if Names::in_type(ty).lifetimes.contains(&brand) => {
            let last = path.path.segments.last();
            let container = last.filter(|last| CONTAINERS.iter().any(|name| last.ident == name));
            let arguments = container.into_iter().flat_map(|last| match &last.arguments {
                PathArguments::AngleBracketed(list) => list.args.iter().collect(),
                _ => Vec::new(),
            });
            let parts = arguments.flat_map(|argument| match argument {
                GenericArgument::Type(ty) => inner(ty),
                _ => Vec::new(),
            });
            parts.chain([ty]).collect()
        }
        _ => Vec::new(),
    }
}

/// Whether `ty` may be or contain a cell that is not `Sync`.
pub fn names_a_cell(ty: &Type) -> bool {
    let is_cell = |name: &&Ident| ["Cell", "OnceCell", "RefCell"].iter().any(|cell| *name == cell);
    Names::in_type(ty).identifiers.iter().any(is_cell)
}

#[derive(Default)]
struct Names<'a> {
    lifetimes: Vec<&'a Lifetime>,
    identifiers: Vec<&'a Ident>,
}

impl<'a> Names<'a> {
    fn in_type(ty: &'a Type) -> Self {
        let mut names = Self::default();
        visit::visit_type(&mut names, ty);
        names
    }
}

impl<'a> Visit<'a> for Names<'a> {
    fn visit_lifetime(&mut self, lifetime: &'a Lifetime) {
        self.lifetimes.push(lifetime);
    }

    fn visit_ident(&mut self, identifier: &'a Ident) {
        self.identifiers.push(identifier);
    }
}
