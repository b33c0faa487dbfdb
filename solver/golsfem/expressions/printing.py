"""Show an expression as golsfem has understood it."""

from golsfem.expressions.tree import Expression, in_order

# A formula is cut to this many characters, so that it fits a line of a message.
_LONGEST = 70


def _is_infix(node: Expression) -> bool:
    return bool(node.arguments) and not node.operation[0].isalpha()


def show(root: Expression) -> str:
    """The formula with its parameters put in, shortened if it is long."""
    texts: dict[Expression, str] = {}
    for node in in_order((root,)):
        arguments = [texts[argument] for argument in node.arguments]
        wrapped = [
            f"({texts[argument]})" if _is_infix(argument) else texts[argument]
            for argument in node.arguments
        ]
        if node.operation == "number":
            text = f"{node.value:.12g}"
        elif node.operation == "member" and not node.cell_degree:
            text = "a value by cell"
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
