//! The derive macros of `stackref`. Use them through that crate.
#![forbid(unsafe_code)]

use proc_macro::TokenStream;
use proc_macro2::TokenStream as Tokens;
use quote::{format_ident, quote};
use syn::{Data, DeriveInput, Error, Fields, Type, parse_macro_input, parse_quote};

/// Implements `Trace` by tracing every field. The type may not implement `Drop`.
#[proc_macro_derive(Trace)]
pub fn derive_trace(input: TokenStream) -> TokenStream {
    trace_impl(&parse_macro_input!(input as DeriveInput)).unwrap_or_else(Error::into_compile_error).into()
}

/// Implements `Trace` and `Object`, so that the type can live on the heap.
///
/// A `#[repr(C)]` struct whose last field is a `Tail` gets items of any length stored inline.
#[proc_macro_derive(Object)]
pub fn derive_object(input: TokenStream) -> TokenStream {
    object_impl(&parse_macro_input!(input as DeriveInput)).unwrap_or_else(Error::into_compile_error).into()
}

fn trace_arm(path: &Tokens, fields: &Fields) -> Tokens {
    let members = fields.members();
    let names: Vec<_> = (0..fields.len()).map(|index| format_ident!("field{index}")).collect();
    quote!(#path { #(#members: #names),* } => { #(::stackref::Trace::trace(#names, tracer);)* })
}

fn trace_impl(input: &DeriveInput) -> syn::Result<Tokens> {
    let arms = match &input.data {
        Data::Struct(data) => vec![trace_arm(&quote!(Self), &data.fields)],
        Data::Enum(data) => data
            .variants
            .iter()
            .map(|variant| {
                let name = &variant.ident;
                trace_arm(&quote!(Self::#name), &variant.fields)
            })
            .collect(),
        Data::Union(_) => return Err(Error::new_spanned(input, "a union cannot be traced")),
    };
    let mut generics = input.generics.clone();
    for parameter in generics.type_params_mut() {
        parameter.bounds.push(parse_quote!(::stackref::Trace));
    }
    let (parameters, arguments, bounds) = generics.split_for_impl();
    let name = &input.ident;
    Ok(quote! {
        #[automatically_derived]
        unsafe impl #parameters ::stackref::Trace for #name #arguments #bounds {
            #[inline]
            fn trace(&self, tracer: &mut ::stackref::Tracer) {
                match self { #(#arms)* }
            }
        }
        #[automatically_derived]
        impl #parameters ::stackref::raw::MustNotImplementDrop for #name #arguments #bounds {}
    })
}

fn is_tail(field_type: &Type) -> bool {
    matches!(field_type, Type::Path(path) if path.path.segments.last().is_some_and(|last| last.ident == "Tail"))
}

fn object_impl(input: &DeriveInput) -> syn::Result<Tokens> {
    if !input.generics.params.is_empty() {
        return Err(Error::new_spanned(&input.generics, "a heap object cannot be generic: wrap it in a struct"));
    }
    let name = &input.ident;
    let trace = trace_impl(input)?;
    let last = match &input.data {
        Data::Struct(data) => data.fields.iter().zip(data.fields.members()).last(),
        _ => None,
    };
    let (tail_size, tailed) = match last.filter(|(field, _)| is_tail(&field.ty)) {
        Some((field, member)) => {
            let tail = &field.ty;
            let tailed = quote! {
                #[automatically_derived]
                unsafe impl ::stackref::Tailed for #name {
                    type Item = <#tail as ::stackref::raw::TailOf>::Item;
                    #[inline]
                    fn tail(&self) -> &::stackref::Tail<Self::Item> { &self.#member }
                }
                const _: () = assert!(
                    ::core::mem::offset_of!(#name, #member) + ::core::mem::size_of::<#tail>()
                        == ::core::mem::size_of::<#name>(),
                    "a struct with a tail must be #[repr(C)]"
                );
            };
            (quote!(::core::mem::size_of_val(::stackref::Tail::as_slice(&self.#member))), tailed)
        }
        None => (quote!(0), quote!()),
    };
    let has_tail = !tailed.is_empty();
    Ok(quote! {
        #trace
        #tailed
        #[automatically_derived]
        unsafe impl ::stackref::Object for #name {
            const HAS_TAIL: bool = #has_tail;
            #[inline(always)]
            fn kind() -> &'static ::stackref::raw::Kind {
                static KIND: ::stackref::raw::Kind = ::stackref::raw::Kind::of::<#name>();
                &KIND
            }
            #[inline(always)]
            fn tail_size(&self) -> usize { #tail_size }
        }
    })
}
