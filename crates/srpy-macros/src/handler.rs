//! Wraps the body of one of the interpreter's handlers in the function that dispatch jumps to.

use proc_macro2::TokenStream as Tokens;
use quote::{ToTokens, quote};
use syn::{Error, FnArg, GenericArgument, ItemFn, PathArguments, Type};

use crate::function::last_name;

/// The first parameter of a type, such as `LoadAttr` of `Fast<LoadAttr, M>`.
fn first_parameter(written: &Type) -> Option<&Type> {
    let Type::Path(path) = written else { return None };
    let PathArguments::AngleBracketed(parameters) = &path.path.segments.last()?.arguments else { return None };
    parameters.args.iter().find_map(|it| if let GenericArgument::Type(found) = it { Some(found) } else { None })
}

pub fn handler(mut body: ItemFn) -> syn::Result<Tokens> {
    let types =
        body.sig.inputs.iter().filter_map(|it| if let FnArg::Typed(typed) = it { Some(&*typed.ty) } else { None });
    let types: Vec<Type> = types.cloned().collect();
    let Some((context, opcode)) = types.first().and_then(|context| Some((context, first_parameter(context)?))) else {
        return Err(Error::new_spanned(&body.sig, "a handler takes a `Fast<Op>` or a `Slow<Op>` first"));
    };
    let (attributes, visibility) =
        (std::mem::take(&mut body.attrs), std::mem::replace(&mut body.vis, syn::Visibility::Inherited));
    let name = std::mem::replace(&mut body.sig.ident, syn::parse_quote!(body));
    let (generics, arguments) =
        (&body.sig.generics, body.sig.generics.split_for_impl().1.as_turbofish().to_token_stream());
    let dispatch = quote!(crate::exec::interp::dispatch);
    let takes_spare = types.last().is_some_and(|last| last_name(last) == "StackRef");
    let (spare, spare_type) = match takes_spare {
        true => (quote!(::stackref::StackRef::from_stored(spare.assume_init())), quote!(#dispatch::WithSpare)),
        false => (quote!(), quote!(())),
    };
    let parameters = quote! {
        ip: *mut crate::exec::ir::Op, slots: *mut ::stackref::raw::Stored, vm: *mut Vm, spare: crate::exec::ir::Spare
    };
    let at = quote!(crate::exec::frame::Point { ip, frame: crate::exec::frame::RawFrame::of_slots(slots) });
    let (outlined, step) = match last_name(context).as_str() {
        "Fast" => (quote!(), quote!(body #arguments(Fast::new(#at, vm), #spare))),
        _ => (
            quote! {
                #[inline(never)]
                unsafe fn outlined #generics(#parameters) -> crate::exec::frame::Point {
                    let _ = spare;
                    unsafe { Slow::run(#at, &mut *vm, #[inline(always)] |cx, vm| body #arguments(cx, vm, #spare)) }
                }
            },
            quote!(#dispatch::Cursor { at: outlined #arguments(ip, slots, vm, spare), vm }.execute()),
        ),
    };
    Ok(quote! {
        #(#attributes)*
        #[inline(always)]
        #visibility fn #name #generics() -> #dispatch::Entry<#opcode, #spare_type> {
            #[inline(always)]
            #body
            #outlined
            crate::exec::ir::extern_handler! {
                [unsafe] fn entry #generics(#parameters) -> bool {
                    let _ = spare;
                    unsafe { #step.take() }
                }
            }
            unsafe { #dispatch::Entry::new(entry #arguments) }
        }
    })
}
