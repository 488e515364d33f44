"""A measure's class, read from its file without running the file, which would load Polars."""

import ast
import importlib
from pathlib import Path
from typing import Any

from fincli import metrics
from fincli.measure import Measure

# The modules that a class's fields and bases may come from.
_LIGHT = ("typing", "fincli", "fincli.flags", "fincli.measure", "fincli.options", "fincli.records")


def _measure_in(namespace: dict[str, Any], module: str) -> type[Measure]:
    classes = (value for value in namespace.values() if isinstance(value, type))
    return next(c for c in classes if issubclass(c, Measure) and c.__module__ == module)


def whole(name: str) -> type[Measure]:
    module = importlib.import_module(f"{metrics.__name__}.{name}")
    return _measure_in(vars(module), module.__name__)


def without_methods(name: str) -> type[Measure]:
    path = Path(metrics.__file__).with_name(f"{name}.py")
    tree, kept = ast.parse(path.read_bytes()), list[ast.stmt]()
    for node in tree.body:
        if isinstance(node, ast.ImportFrom) and node.module in _LIGHT:
            kept.append(node)
        elif isinstance(node, ast.ClassDef) and node.bases:
            node.body = [part for part in node.body if not isinstance(part, ast.FunctionDef)]
            kept.append(node)
    tree.body, namespace = kept, {"__name__": __name__}
    exec(compile(tree, path, "exec"), namespace)
    return _measure_in(namespace, __name__)
