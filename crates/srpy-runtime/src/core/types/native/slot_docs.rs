//! The docstrings of special methods, which mean the same in every class.

macro_rules! slot_docs {
    ($name:expr; $($whole:literal => $doc:literal,)*; $($operator:literal $symbol:literal)*) => {
        match $name {
            $($whole => $doc,)*
            $(
                $operator => concat!("Return self", $symbol, "value."),
                concat!("r", $operator) => concat!("Return value", $symbol, "self."),
                concat!("i", $operator) => concat!("Return self", $symbol, "=value."),
            )*
            _ => return None,
        }
    };
}

/// For a native method that has no docstring of its own.
pub(super) fn slot_doc(name: &str) -> Option<&'static str> {
    Some(slot_docs! { name.strip_prefix("__")?.strip_suffix("__")?;
        "new" => "Create and return a new object.  See help(type) for accurate signature.",
        "init" => "Initialize self.  See help(type(self)) for accurate signature.",
        "del" => "Called when the instance is about to be destroyed.",
        "repr" => "Return repr(self).",
        "str" => "Return str(self).",
        "hash" => "Return hash(self).",
        "call" => "Call self as a function.",
        "getattribute" => "Return getattr(self, name).",
        "setattr" => "Implement setattr(self, name, value).",
        "delattr" => "Implement delattr(self, name).",
        "lt" => "Return self<value.",
        "le" => "Return self<=value.",
        "eq" => "Return self==value.",
        "ne" => "Return self!=value.",
        "gt" => "Return self>value.",
        "ge" => "Return self>=value.",
        "iter" => "Implement iter(self).",
        "next" => "Implement next(self).",
        "await" => "Return an iterator to be used in await expression.",
        "aiter" => "Return an awaitable to resolve in asynchronous iterator.",
        "anext" => "Return a value or raise StopAsyncIteration.",
        "get" => "Return an attribute of instance, which is of type owner.",
        "set" => "Set an attribute of instance to value.",
        "delete" => "Delete an attribute of instance.",
        "len" => "Return len(self).",
        "getitem" => "Return self[key].",
        "setitem" => "Set self[key] to value.",
        "delitem" => "Delete self[key].",
        "contains" => "Return bool(key in self).",
        "bool" => "True if self else False",
        "neg" => "-self",
        "pos" => "+self",
        "invert" => "~self",
        "abs" => "abs(self)",
        "int" => "int(self)",
        "float" => "float(self)",
        "index" => "Return self converted to an integer, if self is suitable for use as an index into a list.",
        "divmod" => "Return divmod(self, value).",
        "rdivmod" => "Return divmod(value, self).",
        "pow" => "Return pow(self, value, mod).",
        "rpow" => "Return pow(value, self, mod).",
        "ipow" => "Return self**=value.",
        ;
        "add" "+" "sub" "-" "mul" "*" "matmul" "@" "truediv" "/" "floordiv" "//" "mod" "%"
        "lshift" "<<" "rshift" ">>" "and" "&" "or" "|" "xor" "^"
    })
}
