"""A stand-in for whatever has none of its own, so that a new use of QGIS seldom needs one."""

from functools import cache


def _member(owner, name):
    if name.startswith("_"):
        raise AttributeError(name)
    setattr(owner, name, Anything())
    return getattr(owner, name)


class _AnyClass(type):
    __getattr__ = _member


class Anything(metaclass=_AnyClass):
    """It has every member and takes every call. As a number it is 0, and as a list it is empty."""

    __getattr__ = _member

    def __init__(self, *arguments, **named):
        pass

    def __call__(self, *arguments, **named):
        return Anything()

    def __iter__(self):
        return iter(())

    def __getitem__(self, key):
        return Anything()

    def __index__(self):
        return 0

    def __or__(self, other):
        return self

    __ror__ = __and__ = __rand__ = __or__

    def __lt__(self, other):
        return other > 0

    def __le__(self, other):
        return other >= 0

    def __gt__(self, other):
        return other < 0

    def __ge__(self, other):
        return other <= 0


@cache
def any_class(name):
    if not name.startswith("Qg"):
        raise AttributeError(name)
    return _AnyClass(name, (Anything,), {})


class Lenient:
    """For a Qt object: it lets QGIS's own setters pass, and nothing else that Qt 6 lacks."""

    def __getattr__(self, name):
        if name.startswith("set"):
            return Anything()
        raise AttributeError(name)
