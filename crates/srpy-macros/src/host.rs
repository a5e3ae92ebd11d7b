//! The macros of the embedding API, which `srpy` documents and exports.

use proc_macro2::TokenStream as Tokens;
use quote::quote;
use syn::ext::IdentExt;
use syn::{Attribute, Error, FnArg, ImplItem, ItemFn, ItemImpl, Pat, Signature, Type, Visibility};

use crate::member::{docstring, take_attributes};

fn is_token(written: &Type) -> bool {
    matches!(written, Type::Path(path) if path.path.segments.last().is_some_and(|last| last.ident == "Python"))
}

/// The `Definition` that calls `path`. A constructor is passed its class first, and ignores it.
fn definition(path: Tokens, signature: &Signature, attributes: &[Attribute], role: &str) -> syn::Result<Tokens> {
    let mut names = if role == "Constructor" { vec!["cls".to_owned()] } else { Vec::new() };
    let mut arguments = Vec::new();
    for input in &signature.inputs {
        let (name, is_borrowed) = match input {
            FnArg::Typed(typed) if is_token(&typed.ty) => {
                arguments.push(quote!(py));
                continue;
            }
            FnArg::Typed(typed) => match &*typed.pat {
                Pat::Ident(pattern) => (pattern.ident.unraw().to_string(), matches!(*typed.ty, Type::Reference(_))),
                other => return Err(Error::new_spanned(other, "Python needs a name for this parameter")),
            },
            FnArg::Receiver(receiver) if receiver.reference.is_some() && receiver.mutability.is_none() => {
                ("self".to_owned(), true)
            }
            FnArg::Receiver(receiver) => {
                return Err(Error::new_spanned(receiver, "threads share an instance, so a method takes `&self`"));
            }
        };
        let (index, convert) = (names.len(), if is_borrowed { quote!(borrowed) } else { quote!(owned) });
        arguments.push(quote!(::srpy::internal::#convert(&arguments[#index], #name)?));
        names.push(name);
    }
    let name = if role == "Constructor" { "__new__".to_owned() } else { signature.ident.unraw().to_string() };
    let (doc, role) = (docstring(attributes), quote::format_ident!("{role}"));
    Ok(quote!(::srpy::internal::Definition {
        name: #name,
        doc: #doc,
        role: ::srpy::internal::Role::#role,
        parameters: &[#(#names),*],
        call: |py, arguments| {
            let _ = arguments;
            ::srpy::IntoPy::into_py(#path(#(#arguments),*), py)
        },
    }))
}

pub fn function(item: &ItemFn) -> syn::Result<Tokens> {
    let (name, visibility) = (&item.sig.ident, &item.vis);
    let definition = definition(quote!(#name), &item.sig, &item.attrs, "Function")?;
    Ok(quote! {
        #item
        #[doc(hidden)]
        #[allow(non_camel_case_types)]
        #visibility struct #name {}
        impl ::srpy::Function for #name {
            const DEFINITION: &'static ::srpy::internal::Definition = &#definition;
        }
    })
}

pub fn class(mut block: ItemImpl) -> syn::Result<Tokens> {
    let target = block.self_ty.clone();
    let name = if let Type::Path(path) = &*target { path.path.segments.last() } else { None };
    let name = name.ok_or_else(|| Error::new_spanned(&target, "a class is a named type"))?.ident.unraw().to_string();
    let mut members = Vec::new();
    for item in &mut block.items {
        let ImplItem::Fn(function) = item else { continue };
        let mut has = |attribute| !take_attributes(&mut function.attrs, attribute).is_empty();
        let role = match (has("new"), has("getter"), function.sig.receiver()) {
            (true, ..) => "Constructor",
            (_, true, _) => "Getter",
            (.., Some(_)) => "Method",
            (.., None) => "Function",
        };
        let method = &function.sig.ident;
        if matches!(role, "Constructor" | "Getter") || !matches!(function.vis, Visibility::Inherited) {
            members.push(definition(quote!(<#target>::#method), &function.sig, &function.attrs, role)?);
        }
    }
    let doc = docstring(&block.attrs);
    Ok(quote! {
        #block
        impl ::srpy::Class for #target {
            const NAME: &'static str = #name;
            const DOC: &'static str = #doc;
            const MEMBERS: &'static [::srpy::internal::Definition] = &[#(#members),*];
        }
        impl<'py> ::srpy::IntoPy<'py> for #target {
            fn into_py(self, py: ::srpy::Python<'py>) -> ::srpy::Result<::srpy::Bound<'py>> {
                ::srpy::internal::instance(py, self)
            }
        }
    })
}
