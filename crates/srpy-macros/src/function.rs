//! Generates the code that checks and converts a native function's arguments.

use proc_macro2::TokenStream as Tokens;
use quote::{format_ident, quote};
use syn::ext::IdentExt;
use syn::{Expr, FnArg, ImplItemFn, Pat, PatType, Type};

use crate::member::take_attributes;

enum Absent {
    Required,
    IsNone { or_none: bool },
    Default(Box<Expr>),
}

impl Absent {
    /// What follows the parameter's name in a signature.
    fn text(&self) -> String {
        let default = match self {
            Absent::Required => return String::new(),
            Absent::IsNone { or_none: true } => return "=None".into(),
            Absent::IsNone { or_none: false } => String::new(),
            Absent::Default(value) => quote!(#value).to_string(),
        };
        match default.replace(' ', "").as_str() {
            "true" => "=True".into(),
            "false" => "=False".into(),
            "Ref::none()" => "=None".into(),
            "isize::MAX" => "=sys.maxsize".into(),
            number if number.parse::<f64>().is_ok() => format!("={number}"),
            text if text.starts_with('"') => format!("={default}"),
            _ => "=...".into(),
        }
    }
}

enum Parameter {
    Vm,
    /// `by_reference` is for `&self`.
    Receiver {
        by_reference: bool,
    },
    Single {
        name: String,
        positional: bool,
        named: bool,
        absent: Absent,
    },
    Rest,
    Keywords,
    All,
}

pub struct Function {
    target: Type,
    name: syn::Ident,
    parameters: Vec<Parameter>,
}

pub fn last_name(written: &Type) -> String {
    match written {
        Type::Reference(reference) => last_name(&reference.elem),
        Type::Slice(slice) => format!("[{}]", last_name(&slice.elem)),
        Type::Group(group) => last_name(&group.elem),
        Type::Path(path) => path.path.segments.last().map(|segment| segment.ident.to_string()).unwrap_or_default(),
        _ => String::new(),
    }
}

fn single(parameter: &mut PatType) -> syn::Result<Parameter> {
    let mut has = |attribute| !take_attributes(&mut parameter.attrs, attribute).is_empty();
    let (named, keyword, or_none) = (has("named"), has("keyword"), has("or_none"));
    let absent = match take_attributes(&mut parameter.attrs, "default").first() {
        Some(default) => Absent::Default(default.parse_args()?),
        None if last_name(&parameter.ty) == "Option" => Absent::IsNone { or_none },
        None => Absent::Required,
    };
    let name = match &*parameter.pat {
        Pat::Ident(pattern) => pattern.ident.unraw().to_string().trim_matches('_').to_owned(),
        _ => String::new(),
    };
    Ok(Parameter::Single { name, positional: !keyword, named: named || keyword, absent })
}

impl Function {
    pub fn parse(item: &mut ImplItemFn, target: &Type, mut wants_receiver: bool) -> syn::Result<Function> {
        let mut parameters = Vec::new();
        for input in &mut item.sig.inputs {
            parameters.push(match input {
                FnArg::Typed(typed) if last_name(&typed.ty) == "Vm" => Parameter::Vm,
                _ if std::mem::take(&mut wants_receiver) => {
                    Parameter::Receiver { by_reference: matches!(input, FnArg::Receiver(_)) }
                }
                FnArg::Receiver(receiver) => {
                    return Err(syn::Error::new_spanned(receiver, "this member has no receiver"));
                }
                FnArg::Typed(typed) => match last_name(&typed.ty).as_str() {
                    "[ValueRef]" => Parameter::Rest,
                    "Keywords" => Parameter::Keywords,
                    "Args" => Parameter::All,
                    _ => single(typed)?,
                },
            });
        }
        if wants_receiver {
            return Err(syn::Error::new_spanned(&item.sig, "this member needs a parameter for its receiver"));
        }
        Ok(Function { target: target.clone(), name: item.sig.ident.clone(), parameters })
    }

    pub fn path(&self) -> Tokens {
        let Function { target, name, .. } = self;
        quote!(<#target>::#name)
    }

    pub fn last_is_optional(&self) -> bool {
        matches!(self.parameters.last(), Some(Parameter::Single { absent: Absent::IsNone { .. }, .. }))
    }

    /// The parameters as `inspect` reads them from `__text_signature__`.
    pub fn text_signature(&self, receives_class: bool) -> String {
        let (mut positional_only, mut either, mut keyword_only) = (Vec::new(), Vec::new(), Vec::new());
        for parameter in &self.parameters {
            match parameter {
                Parameter::Receiver { .. } => {
                    positional_only.push(if receives_class { "$type" } else { "$self" }.into())
                }
                Parameter::Single { name, positional, named, absent } => {
                    let list = match (positional, named) {
                        (true, false) => &mut positional_only,
                        (true, true) => &mut either,
                        (false, _) => &mut keyword_only,
                    };
                    // A keyword cannot name a parameter.
                    list.push(format!("{}{}", if name == "class" { "cls" } else { name }, absent.text()));
                }
                _ => {}
            }
        }
        let slash = (!positional_only.is_empty()).then_some("/");
        let star = match self.has(|parameter| matches!(parameter, Parameter::Rest | Parameter::All)) {
            true => Some("*args"),
            false => (!keyword_only.is_empty()).then_some("*"),
        };
        let stars =
            self.has(|parameter| matches!(parameter, Parameter::Keywords | Parameter::All)).then_some("**kwargs");
        let groups = [(positional_only, slash), (either, star), (keyword_only, stars)];
        let parts = groups.into_iter().flat_map(|(names, after)| names.into_iter().chain(after.map(String::from)));
        format!("({})", parts.collect::<Vec<_>>().join(", "))
    }

    fn has(&self, wanted: fn(&Parameter) -> bool) -> bool {
        self.parameters.iter().any(wanted)
    }

    /// Converts `receiver`, `bound` and the other variables that the wrappers set up, and calls the function.
    fn convert_and_call(&self, function: &str) -> Tokens {
        let native = quote!(::srpy_runtime::core::object::native);
        let target = &self.target;
        let (mut conversions, mut arguments, mut index) = (Vec::new(), Vec::new(), 0_usize);
        for (position, parameter) in self.parameters.iter().enumerate() {
            let value = match parameter {
                Parameter::Vm => {
                    arguments.push(quote!(vm));
                    continue;
                }
                Parameter::Receiver { by_reference } => {
                    let converted =
                        quote!(#native::FromValue::from_value(vm, receiver, &#native::Place::Receiver(#function))?);
                    if *by_reference {
                        quote!(::srpy_runtime::prelude::Ref::<#target>::payload(#converted))
                    } else {
                        converted
                    }
                }
                Parameter::Single { absent, .. } => {
                    let place = quote!(&#native::Place::Parameter(&SIGNATURE, #index));
                    let (given, converted) =
                        (quote!(bound[#index]), quote!(#native::FromValue::from_value(vm, given, #place)?));
                    index += 1;
                    match absent {
                        Absent::Required => {
                            let given = format_ident!("required{}", index - 1);
                            quote!({ let given = #given; #converted })
                        }
                        Absent::Default(default) => {
                            quote!(match #given { Some(given) => #converted, None => #default })
                        }
                        Absent::IsNone { or_none } => {
                            quote!(match #given { Some(given) if !(#or_none && given.is_none()) => Some(#converted), _ => None })
                        }
                    }
                }
                Parameter::Rest => quote!(SIGNATURE.rest(args)),
                Parameter::Keywords => quote!(SIGNATURE.other_keywords(args)),
                Parameter::All => quote!(args),
            };
            let variable = format_ident!("argument{position}");
            conversions.push(quote!(let #variable = #value;));
            arguments.push(quote!(#variable));
        }
        let path = self.path();
        quote!({ #(#conversions)* #path(#(#arguments),*) })
    }

    /// `called` is its name in errors about arguments, which for a constructor is that of the class.
    pub fn wrapper(&self, function: &str, called: &str) -> Tokens {
        let native = quote!(::srpy_runtime::core::object::native);
        let singles = self.parameters.iter().filter_map(|parameter| match parameter {
            Parameter::Single { name, positional, named, absent } => {
                let required = matches!(absent, Absent::Required);
                Some((*positional, quote!(#native::Parameter { name: #name, named: #named, required: #required })))
            }
            _ => None,
        });
        let (positional, singles): (Vec<bool>, Vec<Tokens>) = singles.unzip();
        // A pattern that each required parameter's argument must be there to match.
        let presence = self.parameters.iter().filter_map(|parameter| match parameter {
            Parameter::Single { absent, .. } => Some(matches!(absent, Absent::Required)),
            _ => None,
        });
        let presence = presence.enumerate().map(|(index, is_required)| {
            let name = format_ident!("required{index}");
            if is_required { quote!(Some(#name)) } else { quote!(_) }
        });
        let (count, positional) = (singles.len(), positional.into_iter().filter(|&positional| positional).count());
        let takes_rest = self.has(|parameter| matches!(parameter, Parameter::Rest | Parameter::All));
        let takes_keywords = self.has(|parameter| matches!(parameter, Parameter::Keywords | Parameter::All));
        let receiver = self.has(|parameter| matches!(parameter, Parameter::Receiver { .. }));
        let blamed = if receiver { quote!(Some(receiver)) } else { quote!(None) };
        let receiver = receiver.then(|| quote!(let (receiver, args) = args.split_receiver(#function)?;));
        let mut result = self.convert_and_call(function);
        if function == "__next__" {
            result = quote!(#result?.ok_or_else(::srpy_runtime::core::object::error::stop_iteration));
        }
        quote! {{
            fn wrapper<'a>(
                vm: &mut ::srpy_runtime::prelude::Vm,
                values: &'a [::srpy_runtime::prelude::ValueRef<'a>],
                names: Option<::srpy_runtime::prelude::Ref<'a, ::srpy_runtime::prelude::Tuple>>,
            ) -> ::srpy_runtime::prelude::PyResult {
                const SIGNATURE: #native::Signature = #native::Signature {
                    function: #called,
                    parameters: &[#(#singles),*],
                    positional: #positional,
                    takes_rest: #takes_rest,
                    takes_keywords: #takes_keywords,
                };
                let args = #native::Args::with_keywords(values, names);
                #receiver
                let Some(bound @ [#(#presence),*]) = SIGNATURE.try_bind::<#count>(args) else {
                    return Err(SIGNATURE.refuse(vm, wrapper, #blamed, args));
                };
                let _ = &bound;
                #native::IntoValue::into_value(#result)
            }
            wrapper
        }}
    }

    pub fn leaf(&self) -> Tokens {
        let path = self.path();
        quote!({
            extern "C" fn leaf(argument: f64) -> f64 {
                #path(argument).unwrap_or(f64::NAN)
            }
            Some(::srpy_runtime::core::object::native::NativeLeaf::Float(leaf))
        })
    }

    pub fn next_wrapper(&self, function: &str) -> Tokens {
        if function != "__next__" {
            return quote!(None);
        }
        let result = self.convert_and_call(function);
        quote!(Some(|vm, receiver| { let item = #result?; item.map(::srpy_runtime::core::object::native::IntoValue::into_value).transpose() }))
    }
}
