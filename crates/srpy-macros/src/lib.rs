//! Native Python classes and modules from plain Rust functions. **Internal to `srpy`: nothing here is stable.**
//!
//! Every function in an annotated `impl` block becomes a member, and its doc comment becomes the docstring.
//!
//! | on a function | makes it |
//! | --- | --- |
//! | nothing | a method, whose first parameter is `&self` or any convertible type; in a module, a function |
//! | `#[new]`, `#[classmethod]` | `__new__` or a class method, whose first parameter is the class |
//! | `#[staticmethod]` | a static method |
//! | `#[getter]`, `#[setter]` | an attribute. A setter is called `set_NAME` or `__set_NAME__`, and allows `del` if it takes an `Option` |
//! | `#[field]` | an attribute that Python sees as a slot, where CPython has a member of a struct |
//! | `#[constant]` | a value, computed once from no parameters |
//! | `#[init]` | code that runs with the new module as its parameter |
//! | `#[leaf]` | a function of one `f64` that has no effect, which the interpreter may call without a frame or an object |
//! | `#[name = "a"]` | a member with another name; give it twice for two names |
//! | `#[parameters = "a, /"]` | a method that unpacks its own arguments, and tells `inspect` these after its receiver |
//!
//! A `__next__` returns `PyResult<Option<T>>`, so that the end of an iteration makes no exception.
//!
//! | a parameter | is |
//! | --- | --- |
//! | `&mut Vm`, `&Vm` | the thread, in any position |
//! | `T: FromValue` | required and positional-only |
//! | `Option<T>`, `#[default(value)] T` | optional |
//! | `#[or_none] Option<T>` | optional, and `None` counts as absent |
//! | `#[named]`, `#[keyword]` | also, or only, passed by its name, without any leading or trailing `_` |
//! | `&[ValueRef]`, `Keywords` | the other positional arguments, the other keyword arguments |
//! | `Args` | all the arguments after the receiver, unchecked |
//!
//! A function returns anything that is `IntoValue`, which includes `PyResult`s of such things.
#![forbid(unsafe_code)]

mod function;
mod handler;
mod host;
mod member;

use proc_macro::TokenStream;
use proc_macro2::TokenStream as Tokens;
use quote::quote;
use syn::parse::Parser;
use syn::punctuated::Punctuated;
use syn::{Error, Expr, Ident, ItemImpl, LitStr, Token};

use crate::member::{Owner, members};

#[derive(Default)]
struct Options {
    name: Option<LitStr>,
    /// Fields of the definition, as `name: value`.
    fields: Vec<Tokens>,
    groups: Vec<Expr>,
}

fn parse_options(input: TokenStream) -> syn::Result<Options> {
    let mut options = Options::default();
    let parser = syn::meta::parser(|meta| {
        let key = meta.path.require_ident()?;
        let list = || {
            let content;
            syn::parenthesized!(content in meta.input);
            Ok::<_, Error>(Punctuated::<Expr, Token![,]>::parse_terminated(&content)?.into_iter())
        };
        match key.to_string().as_str() {
            "name" => options.name = Some(meta.value()?.parse()?),
            "with" => options.groups.extend(list()?),
            "module" => {
                let module: LitStr = meta.value()?.parse()?;
                options.fields.push(quote!(module: #module));
            }
            "base" | "metaclass" => {
                let class: syn::Type = meta.value()?.parse()?;
                options.fields.push(quote!(#key: Some(<#class as ::srpy_runtime::core::object::native::Class>::class)));
            }
            "after_fork" => {
                let hook: syn::Path = meta.value()?.parse()?;
                options.fields.push(quote!(after_fork: Some(#hook)));
            }
            "slots" => {
                let names = list()?;
                options.fields.push(quote!(slots: &[#(#names),*]));
            }
            "classes" => {
                let classes = list()?;
                options
                    .fields
                    .push(quote!(classes: &[#(<#classes as ::srpy_runtime::core::object::native::Class>::class),*]));
            }
            _ => options.fields.push(quote!(#key: true)),
        }
        Ok(())
    });
    parser.parse(input)?;
    Ok(options)
}

fn define(options: TokenStream, item: TokenStream, owner: Owner) -> syn::Result<Tokens> {
    let Options { name, fields, groups } = parse_options(options)?;
    let mut block: ItemImpl = syn::parse(item)?;
    let name = name.ok_or_else(|| Error::new_spanned(&block.self_ty, "give a `name = \"…\"`"))?;
    let doc = member::docstring(&block.attrs);
    let members = members(&mut block, owner, Some(&name.value()))?;
    let target = &block.self_ty;
    let common = quote!(name: #name, doc: #doc, members: &[#members, #(#groups),*], #(#fields,)*);
    let definition = match owner {
        Owner::Class => quote! {
            impl ::srpy_runtime::core::object::native::Class for #target {
                #[inline(always)]
                fn definition() -> &'static ::srpy_runtime::core::object::native::ClassDef {
                    static CLASS: ::srpy_runtime::core::object::native::ClassSlot = ::srpy_runtime::core::object::native::ClassSlot::new();
                    #[allow(clippy::needless_update)]
                    static DEFINITION: ::srpy_runtime::core::object::native::ClassDef =
                        ::srpy_runtime::core::object::native::ClassDef { #common ..::srpy_runtime::core::object::native::ClassDef::stored_in(&CLASS) };
                    &DEFINITION
                }
            }
        },
        Owner::Module => quote! {
            impl #target {
                #[allow(clippy::needless_update)]
                pub(crate) const MODULE: ::srpy_runtime::core::object::native::ModuleDef =
                    ::srpy_runtime::core::object::native::ModuleDef { #common ..::srpy_runtime::core::object::native::ModuleDef::EMPTY };
            }
        },
    };
    Ok(quote!(#block #definition))
}

fn group(name: TokenStream, item: TokenStream, owner: Owner) -> syn::Result<Tokens> {
    let (name, mut block): (Ident, ItemImpl) = (syn::parse(name)?, syn::parse(item)?);
    let members = members(&mut block, owner, None)?;
    let target = &block.self_ty;
    Ok(
        quote!(#block impl #target { pub(crate) const #name: &'static [::srpy_runtime::core::object::native::Member] = #members; }),
    )
}

fn finish(result: syn::Result<Tokens>) -> TokenStream {
    result.unwrap_or_else(Error::into_compile_error).into()
}

/// Implements `Class`. The options are `name = "…"`, `module = "…"`, `base = Type`, `metaclass = Type`,
/// `slots("…", …)`, `with(Type::GROUP, …)`, and the boolean fields of `ClassDef` by name.
#[proc_macro_attribute]
pub fn class(options: TokenStream, item: TokenStream) -> TokenStream {
    finish(define(options, item, Owner::Class))
}

/// Defines `Self::MODULE`. The options are `name = "…"`, `classes(Type, …)`, `with(Type::GROUP, …)` and
/// `after_fork = function`.
#[proc_macro_attribute]
pub fn module(options: TokenStream, item: TokenStream) -> TokenStream {
    finish(define(options, item, Owner::Module))
}

/// `#[methods(GROUP)]` defines `Self::GROUP`: members that a class, or several, list in `with(…)`.
#[proc_macro_attribute]
pub fn methods(name: TokenStream, item: TokenStream) -> TokenStream {
    finish(group(name, item, Owner::Class))
}

/// Like [`macro@methods`], for a module.
#[proc_macro_attribute]
pub fn functions(name: TokenStream, item: TokenStream) -> TokenStream {
    finish(group(name, item, Owner::Module))
}

/// Makes a function that gives the handler with this body. `exec/interp/dispatch.rs` says how it is used.
#[proc_macro_attribute]
pub fn handler(_: TokenStream, item: TokenStream) -> TokenStream {
    finish(syn::parse(item).and_then(handler::handler))
}

#[proc_macro_attribute]
pub fn host_function(_: TokenStream, item: TokenStream) -> TokenStream {
    finish(syn::parse(item).and_then(|item| host::function(&item)))
}

#[proc_macro_attribute]
pub fn host_class(_: TokenStream, item: TokenStream) -> TokenStream {
    finish(syn::parse(item).and_then(host::class))
}
