//! Turns the functions of an `impl` block into a list of members.

use proc_macro2::TokenStream as Tokens;
use quote::quote;
use syn::ext::IdentExt;
use syn::{Attribute, Expr, ExprLit, ImplItem, ImplItemFn, ItemImpl, Lit, Type, parse_quote};

use crate::function::Function;

#[derive(Clone, Copy, PartialEq)]
pub enum Owner {
    Class,
    Module,
}

const ROLES: [&str; 8] = ["new", "classmethod", "staticmethod", "getter", "field", "setter", "constant", "init"];

/// Removes the attributes called `name`, and returns them.
pub fn take_attributes(attributes: &mut Vec<Attribute>, name: &str) -> Vec<Attribute> {
    attributes.extract_if(.., |attribute| attribute.path().is_ident(name)).collect()
}

fn text_of(attribute: &Attribute) -> Option<String> {
    match &attribute.meta.require_name_value().ok()?.value {
        Expr::Lit(ExprLit { lit: Lit::Str(text), .. }) => Some(text.value()),
        _ => None,
    }
}

pub fn docstring(attributes: &[Attribute]) -> String {
    let lines = attributes.iter().filter(|attribute| attribute.path().is_ident("doc")).filter_map(text_of);
    lines.map(|line| line.strip_prefix(' ').unwrap_or(&line).to_owned()).collect::<Vec<_>>().join("\n")
}

pub fn members(block: &mut ItemImpl, owner: Owner, owner_name: Option<&str>) -> syn::Result<Tokens> {
    // The names, receivers and docstrings here are Python's, not Rust's.
    block.attrs.push(parse_quote!(#[allow(clippy::doc_lazy_continuation)]));
    block.attrs.push(parse_quote!(#[allow(clippy::new_ret_no_self, clippy::wrong_self_convention)]));
    let mut members = Vec::new();
    for item in &mut block.items {
        if let ImplItem::Fn(function) = item {
            members.extend(members_for(function, &block.self_ty, owner, owner_name)?);
        }
    }
    Ok(quote!(&[#(#members),*]))
}

fn members_for(
    item: &mut ImplItemFn,
    target: &Type,
    owner: Owner,
    owner_name: Option<&str>,
) -> syn::Result<Vec<Tokens>> {
    let role = ROLES.into_iter().find(|role| !take_attributes(&mut item.attrs, role).is_empty());
    let mut names: Vec<String> = take_attributes(&mut item.attrs, "name").iter().filter_map(text_of).collect();
    let parameters = take_attributes(&mut item.attrs, "parameters").iter().find_map(text_of);
    let is_leaf = !take_attributes(&mut item.attrs, "leaf").is_empty();
    if names.is_empty() {
        let name = item.sig.ident.unraw().to_string();
        names.push(match role {
            Some("new") => "__new__".into(),
            Some("setter") => name.replacen("set_", "", 1),
            _ => name,
        });
    }
    let has_receiver = match role {
        None => owner == Owner::Class,
        Some(role) => !matches!(role, "staticmethod" | "constant"),
    };
    let function = Function::parse(item, target, has_receiver)?;
    let doc = match role {
        Some("getter" | "field" | "setter" | "init") => docstring(&item.attrs),
        _ => {
            let receiver = match role {
                _ if !has_receiver => "",
                Some(_) => "$type, ",
                None => "$self, ",
            };
            let given = parameters.map(|text| format!("({receiver}{text})"));
            let signature = given.unwrap_or_else(|| function.text_signature(role.is_some()));
            format!("{signature}\n--\n\n{}", docstring(&item.attrs))
        }
    };
    let native = quote!(::srpy_runtime::core::object::native);
    let member = |name: &String| {
        let def = || {
            let called = owner_name.filter(|_| matches!(name.as_str(), "__new__" | "__init__")).unwrap_or(name);
            let (call, next) = (function.wrapper(name, called), function.next_wrapper(name));
            let leaf = if is_leaf { function.leaf() } else { quote!(None) };
            quote!(#native::NativeDef { name: #name, doc: #doc, call: #call, next: #next, leaf: #leaf })
        };
        let definition = match role {
            None if owner == Owner::Module => quote!(Function),
            None => quote!(Method),
            Some("new" | "staticmethod") => quote!(Function),
            Some("classmethod") => quote!(ClassMethod),
            Some("field") => quote!(Field),
            Some("getter") => quote!(Getter),
            Some("setter") if function.last_is_optional() => quote!(SetterAndDeleter),
            Some("setter") => quote!(Setter),
            Some("init") => quote!(Init),
            Some(_) => {
                let path = function.path();
                return quote!(#native::Member::Constant(#name, || #native::IntoValue::into_value(#path())));
            }
        };
        let def = def();
        quote!(#native::Member::#definition(#def))
    };
    Ok(names.iter().map(member).collect())
}
