"""The classes of syntax trees, made from the compiler's table of the grammar."""

import _srpy_grammar

PyCF_ONLY_AST = 0x400
PyCF_TYPE_COMMENTS = 0x1000
PyCF_ALLOW_TOP_LEVEL_AWAIT = 0x2000
PyCF_OPTIMIZED_AST = 0x8000 | PyCF_ONLY_AST

_POSITION = ("lineno", "col_offset", "end_lineno", "end_col_offset")
_REPR_DEPTH = 3
_Union = type(int | None)
_GenericAlias = type(list[int])

# The class of each kind of node, and its one instance if it is an operator or a context. The compiler reads it.
_KINDS: dict[str, tuple[type, object]] = {}


def _deprecate(message: str) -> None:
    import warnings

    warnings.warn(message, DeprecationWarning, stacklevel=4)


def _set_arguments(node: AST, args: tuple[object, ...], kwargs: dict[str, object]) -> None:
    cls = type(node)
    fields = _fields_of(cls)
    if len(args) > len(fields):
        limit = f"at most {len(fields)}" if fields else "0"
        plural = "" if len(fields) == 1 else "s"
        raise TypeError(f"{cls.__name__} constructor takes {limit} positional argument{plural}")
    for name, value in zip(fields, args, strict=False):
        setattr(node, name, value)
    for name, value in kwargs.items():
        if name in fields[: len(args)]:
            raise TypeError(f"{cls.__name__} got multiple values for argument {name!r}")
        if name not in fields and name not in cls._attributes:
            _deprecate(
                f"{cls.__name__}.__init__ got an unexpected keyword argument {name!r}. Support for arbitrary "
                "keyword arguments is deprecated and will be removed in Python 3.15."
            )
        setattr(node, name, value)


def _set_defaults(node: AST, names: list[str], types: dict[str, object]) -> None:
    title = type(node).__name__
    for name in names:
        wanted = types.get(name)
        if wanted is None:
            _deprecate(
                f"Field {name!r} is missing from {title}._field_types. This will become an error in Python 3.15."
            )
        elif isinstance(wanted, _GenericAlias):
            setattr(node, name, [])
        elif wanted is globals()["expr_context"]:
            setattr(node, name, _KINDS["Load"][1])
        elif not isinstance(wanted, _Union):
            _deprecate(
                f"{title}.__init__ missing 1 required positional argument: {name!r}. "
                "This will become an error in Python 3.15."
            )


def _fields_of(cls: type[AST]) -> tuple[str, ...]:
    try:
        return tuple(cls._fields)
    except AttributeError:
        raise AttributeError(f"type object '{cls.__module__}.{cls.__name__}' has no attribute '_fields'") from None


def _describe(value: object, depth: int) -> str:
    """Nodes are shown to a small depth, and a list by its ends."""
    if not isinstance(value, AST):
        return repr(value)
    if depth <= 0:
        return f"{type(value).__name__}(...)"
    parts = []
    for name in value._fields:
        field = getattr(value, name)
        if isinstance(field, (list, tuple)) and field:
            ends = [_describe(item, depth - 1) for item in (*field[:1], *field[1:][-1:])]
            inner = (", ..., " if len(field) > 2 else ", ").join(ends)
            parts.append(f"{name}=[{inner}]" if isinstance(field, list) else f"{name}=({inner})")
        else:
            parts.append(f"{name}={_describe(field, depth - 1)}")
    return f"{type(value).__name__}({', '.join(parts)})"


class AST:
    __module__ = "ast"
    _fields: tuple[str, ...] = ()
    _attributes: tuple[str, ...] = ()
    __match_args__ = ()

    def __init__(self, /, *args: object, **kwargs: object) -> None:
        _set_arguments(self, args, kwargs)
        omitted = [name for name in self._fields[len(args) :] if name not in kwargs]
        if omitted and (types := getattr(type(self), "_field_types", None)) is not None:
            _set_defaults(self, omitted, types)

    def __repr__(self) -> str:
        return _describe(self, _REPR_DEPTH)

    def __reduce__(self) -> tuple[type, tuple[None, ...], dict[str, object]]:
        # The placeholders keep the constructor from warning, and the state replaces them.
        state = vars(self)
        count = next((index for index, name in enumerate(self._fields) if name not in state), len(self._fields))
        return type(self), (None,) * count, state

    def __replace__(self, /, **changes: object) -> AST:
        cls = type(self)
        known = (*cls._fields, *cls._attributes)
        for name in changes:
            if name not in known:
                raise TypeError(f"{cls.__name__}.__replace__ got an unexpected keyword argument {name!r}.")
        values = {name: value for name, value in vars(self).items() if name in known} | changes
        types = getattr(cls, "_field_types", {})
        missing = sorted(
            repr(name) for name in cls._fields if name not in values and not isinstance(types.get(name), _Union)
        )
        if missing:
            count = f"{len(missing)} keyword argument{'' if len(missing) == 1 else 's'}"
            raise TypeError(f"{cls.__name__}.__replace__ missing {count}: {', '.join(missing)}.")
        return cls(**values)


def _define(name: str, base: type, doc: str, has_position: bool, /, **members: object) -> type:
    if base is AST:
        members["_attributes"] = _POSITION if has_position else ()
        if has_position and name not in ("pattern", "type_param"):
            members |= {"end_lineno": None, "end_col_offset": None}
    cls = globals()[name] = type(name, (base,), {"__module__": "ast", "__doc__": doc, **members})
    return cls


def _define_all() -> None:
    kinds = _srpy_grammar.get_kinds()
    types: dict[str, type] = {"identifier": str, "string": str, "int": int, "constant": object}
    families: dict[str, list[str]] = {}
    for (_, family, signature), _, _ in kinds:
        families.setdefault(family, []).append(signature)
    for (name, family, signature), fields, has_position in kinds:
        is_enumeration = "(" not in "".join(families[family])
        if name != family and family not in types:
            separator = " | " if is_enumeration else f"\n{' ' * len(family)} | "
            doc = f"{family} = {separator.join(families[family])}"
            types[family] = _define(family, AST, doc, has_position, _fields=(), __match_args__=())
        names = tuple(field for field, _, _ in fields)
        absent = {field: None for field, _, (is_optional, is_list) in fields if is_optional and not is_list}
        cls = _define(
            name, types.get(family, AST), signature, has_position, _fields=names, __match_args__=names, **absent
        )
        types[name] = cls
        _KINDS[name] = (cls, object.__new__(cls) if is_enumeration else None)
    for (name, _, _), fields, _ in kinds:
        types[name]._field_types = types[name].__annotations__ = {
            field: list[types[sort]] if is_list else types[sort] | None if is_optional else types[sort]  # type: ignore
            for field, sort, (is_optional, is_list) in fields
        }


_define_all()
