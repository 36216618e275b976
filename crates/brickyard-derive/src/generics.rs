//! The deriving type's parameters, and the same type under another brand.
//!
//! The lifetime is the brand. A type parameter that a traced field names may carry the brand too,
//! and is rebranded with it. Any other must be `'static` and stays as it is: rebranding it would
//! let a skipped `Field<'static, _>` turn into a working field that nothing traces.

use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::visit::{self, Visit};
use syn::visit_mut::{self, VisitMut};
use syn::{
    Error, GenericParam, Generics, Ident, Lifetime, Path, PredicateType, Result,
    TraitBoundModifier, Type, TypeParamBound, WherePredicate, parse_quote,
};

use crate::input::Input;

pub struct Parameters<'a> {
    generics: &'a Generics,
    krate: &'a Path,
    /// The type's lifetime, or a fresh one if it has none.
    pub brand: Lifetime,
    /// The brand of `At`.
    pub other_brand: Lifetime,
    pub has_lifetime: bool,
    traced: Vec<&'a Ident>,
    /// The bounds that the type declares, inline or in its `where` clause.
    declared: Vec<PredicateType>,
}

impl<'a> Parameters<'a> {
    pub fn new(generics: &'a Generics, input: &'a Input<'_>) -> Result<Self> {
        let mut lifetimes = generics.lifetimes();
        let lifetime = lifetimes.next().map(|parameter| parameter.lifetime.clone());
        if let Some(second) = lifetimes.next() {
            let message = "a traced type has at most one lifetime, the brand of its references";
            return Err(Error::new_spanned(second, message));
        }
        let traced = generics
            .type_params()
            .map(|parameter| &parameter.ident)
            .filter(|name| input.traced_fields().any(|field| mentions(field.ty, name)))
            .collect();
        Ok(Self {
            generics,
            krate: input.krate,
            has_lifetime: lifetime.is_some(),
            brand: lifetime.unwrap_or_else(|| Lifetime::new("'__gc", Span::call_site())),
            other_brand: Lifetime::new("'__other", Span::call_site()),
            traced,
            declared: declared_bounds(generics),
        })
    }

    pub fn may_hold_references(&self) -> bool {
        self.has_lifetime || !self.traced.is_empty()
    }

    /// The value of `Rootable::HAS_REFERENCES`. It does not ask the fields, since through a `Box`
    /// the answer could depend on itself.
    pub fn has_references(&self) -> TokenStream {
        let Self { krate, brand, .. } = self;
        if self.has_lifetime || self.traced.iter().any(|name| self.is_unsized(name)) {
            return quote!(true);
        }
        let traced = &self.traced;
        quote!(false #(|| <#traced as #krate::Rootable<#brand>>::HAS_REFERENCES)*)
    }

    /// The arguments of the type under `other_brand`.
    pub fn rebranded_arguments(&self) -> TokenStream {
        let other = &self.other_brand;
        let arguments = self.generics.params.iter().map(|parameter| match parameter {
            GenericParam::Lifetime(_) => quote!(#other),
            GenericParam::Type(ty) if self.traced.contains(&&ty.ident) => self.rebrand(&ty.ident),
            GenericParam::Type(syn::TypeParam { ident, .. })
            | GenericParam::Const(syn::ConstParam { ident, .. }) => quote!(#ident),
        });
        quote!(<#(#arguments),*>)
    }

    /// The generics of an impl that takes the brand: traced parameters get `bound`, and the type
    /// itself `auto_traits`.
    pub fn branded(&self, bound: &TokenStream, auto_traits: &TokenStream) -> Generics {
        let Self { krate, brand, .. } = self;
        let managed = quote!(#krate::Managed<#brand>);
        let mut generics =
            self.bounded(auto_traits, |name| if self.is_unsized(name) { &managed } else { bound });
        generics.make_where_clause().predicates.extend(self.rebranded_bounds());
        if !self.has_lifetime {
            generics.params.insert(0, parse_quote!(#brand));
        }
        generics
    }

    /// The generics of the `Leaf` impl, for types that can have one.
    pub fn leaf(&self) -> Option<Generics> {
        let krate = self.krate;
        let leaf = quote!(#krate::Leaf);
        let auto_traits = quote!(#krate::__private::Send + #krate::__private::Sync);
        let possible = !self.has_lifetime && !self.traced.iter().any(|name| self.is_unsized(name));
        possible.then(|| self.bounded(&auto_traits, |_| &leaf))
    }

    fn bounded<'b>(
        &self,
        auto_traits: &TokenStream,
        traced_bound: impl Fn(&Ident) -> &'b TokenStream,
    ) -> Generics {
        let mut generics = self.generics.clone();
        let predicates = &mut generics.make_where_clause().predicates;
        for name in self.generics.type_params().map(|parameter| &parameter.ident) {
            predicates.push(if self.traced.contains(&name) {
                let bound = traced_bound(name);
                parse_quote!(#name: #bound)
            } else {
                parse_quote!(#name: 'static)
            });
        }
        if self.generics.type_params().next().is_some() {
            predicates.push(parse_quote!(Self: #auto_traits));
        }
        generics
    }

    /// The declared bounds, restated for every other brand, without which `At` is not well formed.
    fn rebranded_bounds(&self) -> impl Iterator<Item = WherePredicate> {
        self.declared.iter().filter_map(|declared| {
            let mut predicate = declared.clone();
            predicate.bounds =
                declared.bounds.iter().filter(|bound| !is_maybe(bound)).cloned().collect();
            let mut rebrander = Rebrander { parameters: self, changed: false };
            rebrander.visit_predicate_type_mut(&mut predicate);
            let other = &self.other_brand;
            predicate.lifetimes.get_or_insert_default().lifetimes.push(parse_quote!(#other));
            (rebrander.changed && !predicate.bounds.is_empty()).then(|| predicate.into())
        })
    }

    fn rebrand(&self, name: &Ident) -> TokenStream {
        let Self { krate, brand, other_brand, .. } = self;
        let through = if self.is_unsized(name) { quote!(Managed) } else { quote!(Rootable) };
        quote!(<#name as #krate::#through<#brand>>::At<#other_brand>)
    }

    fn is_unsized(&self, name: &Ident) -> bool {
        self.declared.iter().any(|predicate| {
            bare_name(&predicate.bounded_ty) == Some(name) && predicate.bounds.iter().any(is_maybe)
        })
    }
}

fn declared_bounds(generics: &Generics) -> Vec<PredicateType> {
    let inline = generics.type_params().map(|syn::TypeParam { ident, bounds, .. }| PredicateType {
        lifetimes: None,
        bounded_ty: parse_quote!(#ident),
        colon_token: parse_quote!(:),
        bounds: bounds.clone(),
    });
    let clause = generics.where_clause.iter().flat_map(|clause| &clause.predicates);
    let clause = clause.filter_map(|predicate| match predicate {
        WherePredicate::Type(predicate) => Some(predicate.clone()),
        _ => None,
    });
    inline.chain(clause).collect()
}

/// Whether the bound is `?Sized`.
fn is_maybe(bound: &TypeParamBound) -> bool {
    matches!(bound, TypeParamBound::Trait(bound) if matches!(bound.modifier, TraitBoundModifier::Maybe(_)))
}

fn bare_name(ty: &Type) -> Option<&Ident> {
    match ty {
        Type::Path(ty) if ty.qself.is_none() => ty.path.get_ident(),
        _ => None,
    }
}

fn mentions(ty: &Type, name: &Ident) -> bool {
    struct Search<'a> {
        name: &'a Ident,
        found: bool,
    }

    impl Visit<'_> for Search<'_> {
        fn visit_path(&mut self, path: &Path) {
            self.found |= path.segments.first().is_some_and(|first| first.ident == *self.name);
            visit::visit_path(self, path);
        }
    }

    let mut search = Search { name, found: false };
    search.visit_type(ty);
    search.found
}

/// Replaces the brand, and each traced parameter, by its counterpart under the other brand.
struct Rebrander<'a> {
    parameters: &'a Parameters<'a>,
    changed: bool,
}

impl VisitMut for Rebrander<'_> {
    fn visit_lifetime_mut(&mut self, lifetime: &mut Lifetime) {
        if *lifetime == self.parameters.brand {
            *lifetime = self.parameters.other_brand.clone();
            self.changed = true;
        }
    }

    fn visit_type_mut(&mut self, ty: &mut Type) {
        match bare_name(ty).filter(|name| self.parameters.traced.contains(name)) {
            Some(name) => {
                *ty = Type::Verbatim(self.parameters.rebrand(name));
                self.changed = true;
            }
            None => visit_mut::visit_type_mut(self, ty),
        }
    }
}
