"""Show an expression as golsfem has understood it."""

from golsfem.expressions.tree import Expression, in_order

_LONGEST = 70


def show(root: Expression) -> str:
    """The formula with its parameters put in, shortened if it is long."""
    texts: dict[Expression, str] = {}
    for node in in_order((root,)):
        arguments = [texts[x] for x in node.arguments]
        wrapped = [
            f"({texts[x]})" if x.arguments and not x.operation[0].isalpha() else texts[x]
            for x in node.arguments
        ]
        if node.operation == "number":
            text = f"{node.value:.12g}"
        elif node.operation == "coordinate":
            text = "xyz"[node.value]
        elif node.operation == "negate" or (node.operation == "*" and arguments[0] == "-1"):
            text = "-" + wrapped[-1]
        elif node.operation[0].isalpha():
            text = f"{node.operation}({', '.join(arguments)})"
        else:
            text = f" {node.operation} ".join(wrapped)
        texts[node] = text if len(text) <= _LONGEST else text[: _LONGEST - 3] + "..."
    return texts[root]
