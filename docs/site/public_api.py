"""A Griffe extension that keeps the names of stockflow's inner types and constants off the API pages."""

import griffe

import stockflow as sf


def is_internal(expression):
    if not isinstance(expression, griffe.Expr):
        return False
    names = (part for part in expression.iterate(flat=True) if isinstance(part, griffe.ExprName))
    return any(name.canonical_path.startswith("stockflow.") and name.name not in sf.__all__ for name in names)


def public(annotation):
    return None if is_internal(annotation) else annotation


def literal(constant, loader):
    try:
        value = loader.modules_collection[constant.canonical_path].value
    except (AttributeError, KeyError):
        return "..."
    return value if isinstance(value, str) else "..."


class PublicNamesOnly(griffe.Extension):
    """An annotation that names an inner type is left out, and a default that names a constant shows its value."""

    def on_package(self, *, pkg, **_):
        """Give the class that Model.macro returns an address which does not name its file."""
        pkg.set_member("Macro", griffe.Alias("Macro", f"{type(sf.Model().macro('m', [], 0)).__module__}.Macro"))

    def on_attribute(self, *, attr, **_):
        attr.annotation = public(attr.annotation)

    def on_function(self, *, func, loader, **_):
        func.returns = public(func.returns)
        for parameter in func.parameters:
            parameter.annotation = public(parameter.annotation)
            if is_internal(parameter.default):
                parameter.default = literal(parameter.default, loader)
