//! The impls that the derives write.
//!
//! They uphold the traits' contracts by leaning on the type checker: every field is passed to a
//! function that accepts only what is safe there, and a `Drop` impl causes a conflict.

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{DeriveInput, Ident, Result, parse_quote};

use crate::cells::{branded_parts, names_a_cell};
use crate::generics::Parameters;
use crate::input::{Field, Input, Request, Role, Variant};

/// Writes the code for one field, which is bound to its `variable("field")`.
type Statement<'a> = &'a dyn Fn(&Field<'_>) -> TokenStream;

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
        let checks = self.checks(&|field| self.check_field(field));
        let traces = self.arms(&quote!(ref), &|field| self.trace_field(field));
        quote! {
            #[automatically_derived]
            unsafe impl #generics #rootable for #self_type #bounds {
                type At<#other_brand> = #name #rebranded;
                const HAS_REFERENCES: bool = #has_references;
                const __IS_STILL: bool = true;

                #[inline]
                fn trace(&self, __tracer: &mut #krate::Tracer<'_>) {
                    #checks
                    match *self { #traces }
                }
            }
        }
    }

    /// Checks the real field against its declaration.
    fn check_field(&self, field: &Field<'_>) -> TokenStream {
        let binding = field.variable("field");
        let (krate, brand, ty) = (self.input.krate, &self.parameters.brand, field.ty);
        let check = match field.role {
            Role::Traced => {
                quote_spanned!(ty.span()=> traced_field_must_be_rootable::<#brand, #ty>)
            }
            Role::Skipped => quote_spanned!(ty.span()=> skipped_field_must_be_static::<#ty>),
            Role::Phantom => quote_spanned!(ty.span()=> must_be_phantom),
        };
        quote_spanned!(ty.span()=> #krate::__private::#check(#binding);)
    }

    fn trace_field(&self, field: &Field<'_>) -> TokenStream {
        let binding = field.variable("field");
        let (krate, brand) = (self.input.krate, &self.parameters.brand);
        let tracer = Ident::new("__tracer", Span::call_site());
        match field.role {
            Role::Traced => {
                quote_spanned!(field.ty.span()=> #krate::Rootable::<#brand>::__trace_part(#binding, #tracer);)
            }
            Role::Skipped | Role::Phantom => TokenStream::new(),
        }
    }

    /// Match arms that name every field of every variant, bind it by `mode` and run its `statement`.
    fn arms(&self, mode: &TokenStream, statement: Statement<'_>) -> TokenStream {
        let arms = self.input.variants.iter().map(|Variant { path, fields }| {
            let members = fields.iter().map(|field| &field.member);
            let bindings = fields.iter().map(|field| field.variable("field"));
            let statements = fields.iter().map(statement);
            quote!(#path { #(#members: #mode #bindings),* } => { #(#statements)* })
        });
        arms.collect()
    }

    /// A closure that is never called, and shows the compiler each real field. Only through `&mut`
    /// does a field have exactly one type.
    fn checks(&self, statement: Statement<'_>) -> TokenStream {
        let arms = self.arms(&quote!(ref mut), statement);
        let krate = self.input.krate;
        let parts = self
            .input
            .traced_fields()
            .flat_map(|field| branded_parts(field.ty, &self.parameters.brand));
        let refusals = parts.map(|ty| {
            // The whole path gets the field's place, so that the error points there.
            let probe = quote!(#krate::__private::TypeProbe).into_iter().map(|mut token| {
                token.set_span(token.span().located_at(ty.span()));
                token
            });
            quote_spanned!(ty.span()=> #(#probe)*::<#ty>::refuse_cell_of_references();)
        });
        let refusals = self.probing(&quote!(#(#refusals)*));
        quote!(let _ = |__this: &mut Self| { #refusals match *__this { #arms } };)
    }

    /// A block in which a `TypeProbe` has its fallbacks. One is always named, or the import could be unused.
    fn probing(&self, questions: &TokenStream) -> TokenStream {
        let krate = self.input.krate;
        quote!({
            use #krate::__private::Fallback as _;
            let _ = #krate::__private::TypeProbe::<str>::IS_COPY;
            #questions
        })
    }

    fn trace(&self) -> TokenStream {
        let (krate, brand, self_type) =
            (self.input.krate, &self.parameters.brand, self.self_type());
        let trace = quote!(#krate::Trace<#brand>);
        let auto_traits = quote!(#krate::__private::Send + #krate::__private::Sync);
        let mut generics = self.parameters.branded(&trace, &auto_traits);
        if self.input.traced_fields().any(|field| names_a_cell(field.ty)) {
            // Otherwise the compiler would find that it is not `Sync`, and recommend a lock.
            let shareable = parse_quote!(Self: #krate::__private::Shareable);
            generics.make_where_clause().predicates.push(shareable);
        }
        let (generics, _, bounds) = generics.split_for_impl();
        // Each declared type is written once: two copies of a `_` could be inferred differently.
        let declarations = self.input.traced_fields().map(|field| {
            let (declared, ty) = (field.variable("declared"), field.ty);
            quote_spanned!(ty.span()=> let #declared = #krate::__private::null_mut::<#ty>();)
        });
        let checks = self.checks(&|field| {
            let (declared, binding) = (field.variable("declared"), field.variable("field"));
            let check = quote!(#krate::__private::field_must_be_as_declared(#declared, #binding););
            if field.role == Role::Traced { check } else { TokenStream::new() }
        });
        let parts = self.input.traced_fields().map(|field| {
            let (member, declared) = (&field.member, field.variable("declared"));
            let shape =
                quote_spanned!(field.ty.span()=> #krate::__private::shape_of::<#brand, _>(#declared));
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
        let probe = quote!(#krate::__private::TypeProbe::<Self>);
        let is_copy =
            self.probing(&quote!(#krate::__private::Answer::<#probe>::get(#probe::IS_COPY)));
        quote! {
            #[automatically_derived]
            unsafe impl #generics #trace for #self_type #bounds {
                const SHAPE: &'static #krate::__private::Shape = {
                    #(#declarations)*
                    #checks
                    #shape
                };
                const IS_COPY: bool = #is_copy;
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
