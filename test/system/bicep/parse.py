"""Prints the parse tree of each Bicep file named, as JSON."""

import json
import sys
from pathlib import Path

import tree_sitter
import tree_sitter_bicep

OPERATIONS = {"ternary_expression", "lambda_expression", "unary_expression", "binary_expression"}


def rebind(node):
    """The grammar reads `a ? b : c.d` as `(a ? b : c).d`. In Bicep the dot binds first."""
    if node["type"] != "member_expression" or node["children"][0]["type"] not in OPERATIONS:
        return node
    operation, member = node["children"]
    *others, last = operation["children"]
    return {**operation, "children": [*others, rebind({**node, "children": [last, member]})]}


def describe(node):
    return rebind({
        "type": node.type,
        "text": node.text.decode(),
        "line": node.start_point[0] + 1,
        "hasError": node.has_error,
        "tokens": [child.type for child in node.children if not child.is_named],
        "children": [describe(child) for child in node.named_children if child.type != "comment"],
    })


parser = tree_sitter.Parser(tree_sitter.Language(tree_sitter_bicep.language()))
json.dump({path: describe(parser.parse(Path(path).read_bytes()).root_node) for path in sys.argv[1:]}, sys.stdout)
