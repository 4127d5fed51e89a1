"""What Python code says, without its comments, docstrings and layout."""

import ast
import warnings

from pipeline.store.digest import sha256


def meaning(text: bytes) -> str:
    r"""A digest. Text that is no Python counts byte by byte.

    >>> meaning(b"'Twice.'\ny = (2*x)  # Yes.") == meaning(b"y = 2 * x") != meaning(b"y = 3 * x")
    True
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text)
        for node in ast.walk(tree):
            if isinstance(body := getattr(node, "body", None), list):
                body[:] = [each for each in body if not _says_nothing(each)]
        interpreter = text.splitlines()[0] if text.startswith(b"#!") else b""
        return sha256(interpreter + ast.unparse(tree).encode(errors="backslashreplace"))
    except (SyntaxError, ValueError, RecursionError):
        return sha256(text)


def _says_nothing(node: ast.AST) -> bool:
    is_constant = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    return is_constant or isinstance(node, ast.Pass)
