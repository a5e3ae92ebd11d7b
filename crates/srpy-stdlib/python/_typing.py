"""The classes behind type parameters and `type` statements, which compiled code makes without importing typing."""

import sys
from _types import _seal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from types import GenericAlias as _Alias
    from typing import Any, NoReturn, Self

    type _Evaluator = Callable[[int], Any]

Union: Any = type(int | str)
_GenericAlias: Any = type(list[int])

# Members of annotationlib.Format.
_VALUE = 1
_STRING = 4


# It becomes the __call__ of NewType, where it must not get a self.
_idfunc = staticmethod(lambda value, /: value)


def _typing() -> Any:
    return sys.modules.get("typing") or __import__("typing")


def _unpack_alias(alias: _Alias) -> _Alias:
    return next(iter(alias))


def _unpacked(parameters: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(_typing().Unpack[each] if isinstance(each, TypeVarTuple) else each for each in parameters)


def _sealed(cls: type) -> type:
    cls.__module__ = "typing"
    return _seal(cls)


def _read_only(slot: str) -> property:
    def refuse(self: object, value: object = None) -> NoReturn:
        raise AttributeError("readonly attribute")

    return property(lambda self: getattr(self, slot), refuse, refuse)


def _check_name(name: object, function: str) -> None:
    if not isinstance(name, str):
        given = "None" if name is None else type(name).__name__
        raise TypeError(f"{function}() argument 'name' must be str, not {given}")


@_sealed
class NoDefaultType:
    """The type of NoDefault, which stands for the default of a type parameter that has none."""

    __slots__ = ()

    def __new__(cls) -> NoDefaultType:
        return NoDefault

    def __repr__(self) -> str:
        return "typing.NoDefault"

    def __reduce__(self) -> str:
        return "NoDefault"


NoDefault = object.__new__(NoDefaultType)


@_seal
class _ConstEvaluator:
    """The evaluate function of a value that was given outright."""

    __slots__ = ("_value",)

    def __new__(cls) -> NoReturn:
        raise TypeError("cannot create '_typing._ConstEvaluator' instances")

    @classmethod
    def _of(cls, value: object) -> Self:
        self = object.__new__(cls)
        self._value = value
        return self

    def __repr__(self) -> str:
        return f"<constevaluator {self._value!r}>"

    def __call__(self, format: int, /) -> object:
        if format != _STRING:
            return self._value
        from annotationlib import type_repr

        if isinstance(self._value, tuple):
            return f"({', '.join(map(type_repr, self._value))})"
        return type_repr(self._value)


class _Lazy:
    """A value that is computed when it is first needed."""

    __slots__ = ("evaluate", "_result")

    def __init__(self, evaluate: _Evaluator | None, absent: object) -> None:
        self.evaluate: Any = evaluate
        self._result = None if evaluate else (absent,)

    @staticmethod
    def given(value: object, absent: object) -> _Lazy:
        return _Lazy(None if value is absent else _ConstEvaluator._of(value), absent)

    def get(self) -> Any:
        if self._result is None:
            self._result = (self.evaluate(_VALUE),)
        return self._result[0]


def _lazy_attributes(slot: str) -> tuple[property, property]:
    """Return the attribute for a lazy value, and that for its evaluate function."""
    return property(lambda self: getattr(self, slot).get()), property(lambda self: getattr(self, slot).evaluate)


def _has_default(self: Any) -> bool:
    """Return whether the type parameter has a default."""
    return self._default.evaluate is not None


def _name_for_pickle(self: Any) -> str:
    return self._name


def _refuse_as_base(self: object, bases: tuple[object, ...]) -> NoReturn:
    raise TypeError(f"Cannot subclass an instance of {type(self).__name__}")


def _or(self: object, other: object) -> Any:
    return Union[self, other]


def _reflected_or(self: object, other: object) -> Any:
    return Union[other, self]


def _repr_with_variance(self: Any) -> str:
    return self._name if self._inferred else ("+" if self._co else "-" if self._contra else "~") + self._name


def _new_parameter(cls: type, name: str, default: _Lazy, co: object, contra: object, inferred: object) -> Any:
    if co and contra:
        raise ValueError("Bivariant types are not supported.")
    if inferred and (co or contra):
        raise ValueError("Variance cannot be specified with infer_variance.")
    self: Any = object.__new__(cls)
    self._name, self._default = name, default
    self._co, self._contra, self._inferred = bool(co), bool(contra), bool(inferred)
    return self


def _checked_bound(bound: object) -> Any:
    return None if bound is None else _typing()._type_check(bound, "Bound must be a type.")


_PARAMETER_SLOTS = ("_name", "_default", "_co", "_contra", "_inferred", "__dict__", "__weakref__")


@_sealed
class TypeVar:
    """A variable that stands for one type, which may have a bound or be one of several constraints."""

    __slots__ = (*_PARAMETER_SLOTS, "_bound", "_constraints")

    def __new__(
        cls,
        name: str,
        *constraints: object,
        bound: object = None,
        default: object = NoDefault,
        covariant: bool = False,
        contravariant: bool = False,
        infer_variance: bool = False,
    ) -> Self:
        _check_name(name, "typevar")
        self = _new_parameter(cls, name, _Lazy.given(default, NoDefault), covariant, contravariant, infer_variance)
        self._bound = _Lazy.given(_checked_bound(bound), None)
        if len(constraints) == 1:
            raise TypeError("A single constraint is not allowed")
        if constraints and bound is not None:
            raise TypeError("Constraints cannot be combined with bound=...")
        self._constraints = _Lazy(_ConstEvaluator._of(constraints) if constraints else None, ())
        self.__module__ = sys._getframemodulename(1)
        return self

    __name__ = _read_only("_name")
    __covariant__ = _read_only("_co")
    __contravariant__ = _read_only("_contra")
    __infer_variance__ = _read_only("_inferred")
    __bound__, evaluate_bound = _lazy_attributes("_bound")
    __constraints__, evaluate_constraints = _lazy_attributes("_constraints")
    __default__, evaluate_default = _lazy_attributes("_default")
    has_default = _has_default
    __repr__ = _repr_with_variance
    __reduce__ = _name_for_pickle
    __mro_entries__ = _refuse_as_base
    __or__ = _or
    __ror__ = _reflected_or

    def __typing_subst__(self, arg: object, /) -> Any:
        return _typing()._typevar_subst(self, arg)

    def __typing_prepare_subst__(self, alias: Any, args: tuple[object, ...], /) -> tuple[object, ...]:
        position = alias.__parameters__.index(self)
        if position < len(args):
            return args
        if position == len(args) and self.has_default():
            return (*args, self.__default__)
        raise TypeError(f"Too few arguments for {alias!r}; actual {len(args)}, expected at least {position + 1}")


def _component(cls: Any) -> Any:
    """Complete the class of P.args or of P.kwargs."""
    suffix = cls.__name__.removeprefix("ParamSpec").lower()

    def describe(self: Any) -> str:
        return f"{self._origin.__name__ if type(self._origin) is ParamSpec else repr(self._origin)}.{suffix}"

    def equals(self: Any, other: Any) -> bool:
        return self._origin == other._origin if type(other) is cls else NotImplemented

    cls.__repr__, cls.__eq__, cls.__hash__ = describe, equals, None
    cls.__origin__, cls.__mro_entries__ = _read_only("_origin"), _refuse_as_base
    return _sealed(cls)


@_component
class ParamSpecArgs:
    """The positional parameters that a ParamSpec stands for."""

    __slots__ = ("_origin", "__weakref__")

    def __init__(self, origin: object) -> None:
        self._origin = origin


@_component
class ParamSpecKwargs:
    """The keyword parameters that a ParamSpec stands for."""

    __slots__ = ("_origin", "__weakref__")

    def __init__(self, origin: object) -> None:
        self._origin = origin


@_sealed
class ParamSpec:
    """A variable that stands for the parameters of a callable."""

    __slots__ = (*_PARAMETER_SLOTS, "_bound")

    def __new__(
        cls,
        name: str,
        *,
        bound: object = None,
        default: object = NoDefault,
        covariant: bool = False,
        contravariant: bool = False,
        infer_variance: bool = False,
    ) -> Self:
        _check_name(name, "paramspec")
        self = _new_parameter(cls, name, _Lazy.given(default, NoDefault), covariant, contravariant, infer_variance)
        self._bound = bound
        self.__module__ = sys._getframemodulename(1)
        return self

    __name__ = _read_only("_name")
    __covariant__ = _read_only("_co")
    __contravariant__ = _read_only("_contra")
    __infer_variance__ = _read_only("_inferred")
    __bound__ = _read_only("_bound")
    __default__, evaluate_default = _lazy_attributes("_default")
    args = property(lambda self: ParamSpecArgs(self), doc="The positional parameters.")
    kwargs = property(lambda self: ParamSpecKwargs(self), doc="The keyword parameters.")
    has_default = _has_default
    __repr__ = _repr_with_variance
    __reduce__ = _name_for_pickle
    __mro_entries__ = _refuse_as_base
    __or__ = _or
    __ror__ = _reflected_or

    def __typing_subst__(self, arg: object, /) -> Any:
        return _typing()._paramspec_subst(self, arg)

    def __typing_prepare_subst__(self, alias: object, args: tuple[object, ...], /) -> Any:
        return _typing()._paramspec_prepare_subst(self, alias, args)


@_sealed
class TypeVarTuple:
    """A variable that stands for any number of types."""

    __slots__ = _PARAMETER_SLOTS

    def __new__(cls, name: str, *, default: object = NoDefault) -> Self:
        _check_name(name, "typevartuple")
        self = _new_parameter(cls, name, _Lazy.given(default, NoDefault), False, False, True)
        self.__module__ = sys._getframemodulename(1)
        return self

    __name__ = _read_only("_name")
    __default__, evaluate_default = _lazy_attributes("_default")
    has_default = _has_default
    __repr__ = _repr_with_variance
    __reduce__ = _name_for_pickle
    __mro_entries__ = _refuse_as_base

    def __iter__(self) -> Iterator[Any]:
        return iter(_unpacked((self,)))

    def __typing_subst__(self, arg: object, /) -> NoReturn:
        raise TypeError("Substitution of bare TypeVarTuple is not supported")

    def __typing_prepare_subst__(self, alias: object, args: tuple[object, ...], /) -> Any:
        return _typing()._typevartuple_prepare_subst(self, alias, args)


def _check_alias_parameters(parameters: tuple[Any, ...]) -> None:
    if not isinstance(parameters, tuple):
        raise TypeError("type_params must be a tuple")
    follows_default = False
    for parameter in parameters:
        if not isinstance(parameter, (TypeVar, ParamSpec, TypeVarTuple)):
            raise TypeError(f"Expected a type param, got {parameter!r}")
        if follows_default and not parameter.has_default():
            raise TypeError(f"non-default type parameter '{parameter!r}' follows default type parameter")
        follows_default = parameter.has_default()


def _joins_with_bar(value: object) -> bool:
    return value is None or isinstance(value, (type, _GenericAlias, Union, TypeAliasType))


@_sealed
class TypeAliasType:
    """Another name for a type, as a `type` statement makes it. Its value is computed when it is first needed."""

    __slots__ = ("_name", "_value", "_parameters", "_module")

    def __new__(cls, name: str, value: object, *, type_params: tuple[Any, ...] = ()) -> TypeAliasType:
        _check_name(name, "typealias")
        _check_alias_parameters(type_params)
        self = _make_type_alias(name, type_params, _ConstEvaluator._of(value))
        self._module = sys._getframemodulename(1)
        return self

    __name__ = _read_only("_name")
    __value__, evaluate_value = _lazy_attributes("_value")
    __type_params__ = property(lambda self: self._parameters)
    __parameters__ = property(lambda self: _unpacked(self._parameters))
    __repr__ = __reduce__ = _name_for_pickle

    def __getattribute__(self, name: str) -> Any:
        # A descriptor for __module__ would hide that of the class.
        return object.__getattribute__(self, "_module" if name == "__module__" else name)

    def __getitem__(self, arguments: object) -> _Alias:
        if not self._parameters:
            raise TypeError("Only generic type aliases are subscriptable")
        return _GenericAlias(self, arguments)

    def __iter__(self) -> Iterator[Any]:
        return iter((_typing().Unpack[self],))

    def __or__(self, other: object) -> Any:
        return Union[self, other] if _joins_with_bar(other) else NotImplemented

    def __ror__(self, other: object) -> Any:
        return Union[other, self] if _joins_with_bar(other) else NotImplemented


class Generic:
    """The base of classes that take type arguments. `class C[T]: ...` derives from it by itself."""

    __module__ = "typing"
    __slots__ = ()

    def __class_getitem__(cls, params: object) -> Any:
        return _typing()._generic_class_getitem(cls, params)

    def __init_subclass__(cls, /, *args: object, **kwargs: object) -> None:
        _typing()._generic_init_subclass(cls, *args, **kwargs)


# Compiled code calls the rest.


def _make_type_var(
    name: str, bound: _Evaluator | None, constraints: _Evaluator | None, default: _Evaluator | None
) -> TypeVar:
    self = _new_parameter(TypeVar, name, _Lazy(default, NoDefault), False, False, True)
    self._bound, self._constraints = _Lazy(bound, None), _Lazy(constraints, ())
    return self


def _make_param_spec(name: str, default: _Evaluator | None) -> ParamSpec:
    self = _new_parameter(ParamSpec, name, _Lazy(default, NoDefault), False, False, True)
    self._bound = None
    return self


def _make_type_var_tuple(name: str, default: _Evaluator | None) -> TypeVarTuple:
    return _new_parameter(TypeVarTuple, name, _Lazy(default, NoDefault), False, False, True)


def _make_type_alias(name: str, parameters: tuple[Any, ...] | None, value: _Evaluator) -> TypeAliasType:
    self = object.__new__(TypeAliasType)
    self._name, self._parameters, self._value = name, parameters or (), _Lazy(value, None)
    self._module = value.__module__
    return self


def _make_generic_base(parameters: tuple[Any, ...]) -> Any:
    return _typing()._GenericAlias(Generic, _unpacked(parameters))
