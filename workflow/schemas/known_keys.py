"""A mypy plugin. By itself, mypy checks the key of `section[key]`, but not of `get` or `in`."""

from collections.abc import Callable

from mypy.nodes import StrExpr
from mypy.plugin import MethodContext, Plugin
from mypy.plugins.default import DefaultPlugin
from mypy.types import Type, TypedDictType


class KnownKeys(Plugin):
    def get_method_hook(self, fullname: str) -> Callable[[MethodContext], Type] | None:
        if not fullname.endswith(("Mapping.get", "TypedDict.get", ".__contains__")):
            return None
        usual = DefaultPlugin(self.options).get_method_hook(fullname)

        def check(call: MethodContext) -> Type:
            match call.type, call.args:
                case TypedDictType(items=keys), [[StrExpr(value=key)], *_] if key not in keys:
                    # For `in`, mypy holds errors back and tries iteration, which passes.
                    errors = call.api.msg.errors
                    held, errors._watchers = errors._watchers, []
                    call.api.fail(f'The section has no key "{key}"', call.context)
                    errors._watchers = held
            return usual(call) if usual else call.default_return_type

        return check


def plugin(version: str) -> type[Plugin]:
    return KnownKeys
