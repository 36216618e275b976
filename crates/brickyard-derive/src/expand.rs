//! The impls that the derives write.
//!
//! They uphold the traits' contracts by leaning on the type checker: every field is passed to a
//! function that accepts only what is safe there, and a `Drop` impl causes a conflict.

use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{DeriveInput, Result};

use crate::generics::Parameters;
use crate::input::{Input, Request, Role, Variant};

struct Expansion<'a> {
    item: &'a DeriveInput,
    input: &'a Input<'a>,
    parameters: Parameters<'a>,
}

pub fn expand(request: &Request) -> Result<TokenStream> {
    let (item, input) = (&request.item, &Input::parse(request)?);
    let expansion = Expansion { item, input, parameters: Parameters::new(&item.generics, input)? };
    let mut impls = expansion.rootable();
    impls.extend(expansion.no_drop());
    if request.for_heap {
        impls.extend(expansion.trace());
        impls.extend(expansion.leaf());
    }
    Ok(impls)
}

impl Expansion<'_> {
    fn self_type(&self) -> TokenStream {
        let name = &self.item.ident;
        let (_, arguments, _) = self.item.generics.split_for_impl();
        quote!(#name #arguments)
    }

    fn rootable(&self) -> TokenStream {
        let (krate, name, self_type) = (self.input.krate, &self.item.ident, self.self_type());
        let Parameters { brand, other_brand, .. } = &self.parameters;
        let rootable = quote!(#krate::Rootable<#brand>);
        let generics = self.parameters.branded(&rootable, &quote!(#krate::__private::Send));
        let (generics, _, bounds) = generics.split_for_impl();
        let rebranded = self.parameters.rebranded_arguments();
        let has_references = self.parameters.has_references();
        let arms = self.input.variants.iter().map(|variant| self.trace_arm(variant));
        quote! {
            #[automatically_derived]
            unsafe impl #generics #rootable for #self_type #bounds {
                type At<#other_brand> = #name #rebranded;
                const HAS_REFERENCES: bool = #has_references;

                #[inline]
                fn trace(&self, __tracer: &mut #krate::Tracer<'_>) {
                    match *self { #(#arms)* }
                }
            }
        }
    }

    fn trace_arm(&self, variant: &Variant<'_>) -> TokenStream {
        let (krate, brand, path) = (self.input.krate, &self.parameters.brand, &variant.path);
        let tracer = syn::Ident::new("__tracer", Span::call_site());
        let (mut patterns, mut statements) = (Vec::new(), Vec::new());
        for (index, field) in variant.fields.iter().enumerate() {
            let (member, ty, span) = (&field.member, field.ty, field.ty.span());
            let binding = format_ident!("__field{index}", span = span);
            patterns.push(quote!(#member: ref #binding));
            statements.push(match field.role {
                Role::Traced => {
                    quote_spanned! {span=>
                        #krate::__private::field_must_be_as_declared::<#ty>(#binding);
                        #krate::Rootable::<#brand>::trace(#binding, #tracer)
                    }
                }
                Role::Skipped => {
                    quote_spanned!(span=> #krate::__private::skipped_field_must_be_static::<#ty>(#binding))
                }
                Role::Phantom => {
                    quote_spanned!(span=> #krate::__private::must_be_phantom(#binding))
                }
            });
        }
        quote!(#path { #(#patterns),* } => { #(#statements;)* })
    }

    fn trace(&self) -> TokenStream {
        let (krate, brand, self_type) =
            (self.input.krate, &self.parameters.brand, self.self_type());
        let trace = quote!(#krate::Trace<#brand>);
        let auto_traits = quote!(#krate::__private::Send + #krate::__private::Sync);
        let generics = self.parameters.branded(&trace, &auto_traits);
        let (generics, _, bounds) = generics.split_for_impl();
        // Naming each field's shape is also what demands that the field is `Trace`.
        let parts = self.input.traced_fields().map(|field| {
            let (member, ty) = (&field.member, field.ty);
            let shape = quote_spanned!(ty.span()=> <#ty as #trace>::SHAPE);
            if self.input.is_struct {
                quote!((#krate::__private::offset_of!(Self, #member), #shape))
            } else {
                shape
            }
        });
        let shape = if self.input.is_struct {
            quote!(&#krate::__private::Shape::Record(&[#(#parts),*]))
        } else {
            quote!(#krate::__private::Shape::one_of(&[#(#parts),*]))
        };
        quote! {
            #[automatically_derived]
            unsafe impl #generics #trace for #self_type #bounds {
                const SHAPE: &'static #krate::__private::Shape = #shape;
            }
        }
    }

    fn leaf(&self) -> Option<TokenStream> {
        let (krate, self_type) = (self.input.krate, self.self_type());
        let generics = self.parameters.leaf()?;
        let (generics, _, bounds) = generics.split_for_impl();
        Some(quote! {
            #[automatically_derived]
            unsafe impl #generics #krate::Leaf for #self_type #bounds {}
        })
    }

    fn no_drop(&self) -> Option<TokenStream> {
        let (krate, self_type) = (self.input.krate, self.self_type());
        let (generics, _, bounds) = self.item.generics.split_for_impl();
        self.parameters.may_hold_references().then(|| {
            quote! {
                #[automatically_derived]
                impl #generics #krate::__private::NoDropBecauseItCouldReadAGc for #self_type #bounds {}
            }
        })
    }
}
