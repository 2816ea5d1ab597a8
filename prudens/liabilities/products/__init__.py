"""The kinds of contract that Prudens values. Each module here that has a KIND is one, by name."""

from importlib import import_module
from pkgutil import iter_modules

from prudens.liabilities.products.kind import ProductKind

_MODULES = {name: import_module(f"{__name__}.{name}") for _, name, _ in iter_modules(__path__)}
KINDS: dict[str, ProductKind] = {
    name: module.KIND for name, module in _MODULES.items() if hasattr(module, "KIND")
}
