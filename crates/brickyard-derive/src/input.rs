//! The deriving type's fields and `#[trace(..)]` attributes.

use quote::format_ident;
use syn::parse::{Parse, ParseStream};
use syn::spanned::Spanned;
use syn::{
    Attribute, Data, DeriveInput, Error, Fields, Ident, Member, Path, Result, Type, parse_quote,
};

/// What `brickyard` passes to `write_impls!`: `unsafe $crate; Trace struct ..`.
pub struct Request {
    krate: Path,
    /// Whether `Trace` was derived, and not just `Rootable`.
    pub for_heap: bool,
    pub item: DeriveInput,
}

impl Parse for Request {
    fn parse(tokens: ParseStream<'_>) -> Result<Self> {
        // Look-alikes at this path could switch off every check, so naming it is an unsafe act.
        tokens.parse::<syn::Token![unsafe]>()?;
        let krate = tokens.call(Path::parse_mod_style)?;
        tokens.parse::<syn::Token![;]>()?;
        let for_heap = tokens.parse::<Ident>()? == "Trace";
        Ok(Self { krate, for_heap, item: tokens.parse()? })
    }
}

pub struct Input<'a> {
    /// The path of the `brickyard` crate.
    pub krate: &'a Path,
    pub is_struct: bool,
    /// A struct has one.
    pub variants: Vec<Variant<'a>>,
}

pub struct Variant<'a> {
    /// `Self` or `Self::Name`.
    pub path: Path,
    pub fields: Vec<Field<'a>>,
}

pub struct Field<'a> {
    pub member: Member,
    pub ty: &'a Type,
    pub role: Role,
    /// Its place among the fields of all variants.
    pub number: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Traced,
    Skipped,
    Phantom,
}

impl<'a> Input<'a> {
    pub fn parse(Request { krate, item, .. }: &'a Request) -> Result<Self> {
        let mut variants = match &item.data {
            Data::Struct(data) => vec![Variant::parse(parse_quote!(Self), &data.fields)?],
            Data::Enum(data) => data.variants.iter().map(enum_variant).collect::<Result<_>>()?,
            Data::Union(data) => {
                let message = "the collector cannot tell which field of a union is in use";
                return Err(Error::new_spanned(data.union_token, message));
            }
        };
        let fields = variants.iter_mut().flat_map(|variant| &mut variant.fields);
        fields.enumerate().for_each(|(number, field)| field.number = number);
        let is_struct = matches!(item.data, Data::Struct(_));
        Ok(Self { krate, is_struct, variants })
    }

    pub fn traced_fields(&self) -> impl Iterator<Item = &Field<'a>> {
        let fields = self.variants.iter().flat_map(|variant| &variant.fields);
        fields.filter(|field| field.role == Role::Traced)
    }
}

impl Field<'_> {
    /// A name for a variable that belongs to this field.
    pub fn variable(&self, purpose: &str) -> Ident {
        format_ident!("__{purpose}{}", self.number, span = self.ty.span())
    }
}

impl<'a> Variant<'a> {
    fn parse(path: Path, fields: &'a Fields) -> Result<Self> {
        let fields = fields.iter().zip(fields.members()).map(|(field, member)| {
            Ok(Field { member, ty: &field.ty, role: role(field)?, number: 0 })
        });
        Ok(Self { path, fields: fields.collect::<Result<_>>()? })
    }
}

fn enum_variant(variant: &syn::Variant) -> Result<Variant<'_>> {
    if let Some(attribute) = ours(&variant.attrs).next() {
        return Err(Error::new_spanned(
            attribute,
            "`#[trace(skip)]` goes on a field, not a variant",
        ));
    }
    let name = &variant.ident;
    Variant::parse(parse_quote!(Self::#name), &variant.fields)
}

fn ours(attributes: &[Attribute]) -> impl Iterator<Item = &Attribute> {
    attributes.iter().filter(|attribute| attribute.path().is_ident("trace"))
}

pub fn crate_path(attributes: &[Attribute]) -> Result<Path> {
    let mut path = parse_quote!(::brickyard);
    for attribute in ours(attributes) {
        attribute.parse_nested_meta(|option| {
            if !option.path.is_ident("crate") {
                return Err(option.error("the only option for a type is `crate = path`"));
            }
            path = option.value()?.call(Path::parse_mod_style)?;
            Ok(())
        })?;
    }
    Ok(path)
}

fn role(field: &syn::Field) -> Result<Role> {
    let mut role = if is_named_phantom(&field.ty) { Role::Phantom } else { Role::Traced };
    for attribute in ours(&field.attrs) {
        attribute.parse_nested_meta(|option| {
            if !option.path.is_ident("skip") {
                return Err(option.error("the only option for a field is `skip`"));
            }
            role = Role::Skipped;
            Ok(())
        })?;
    }
    Ok(role)
}

fn is_named_phantom(ty: &Type) -> bool {
    match ty {
        Type::Group(group) => is_named_phantom(&group.elem),
        Type::Path(ty) => ty.path.segments.last().is_some_and(|last| last.ident == "PhantomData"),
        _ => false,
    }
}
