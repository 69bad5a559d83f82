"""Which global names a top-level statement reads, and which it can change."""

import ast
import copy
import dis
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from types import CodeType

from gwfbench._solvers.python_files.outline import dotted_name

DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
_Function = ast.FunctionDef | ast.AsyncFunctionDef
IMPORTS = (ast.Import, ast.ImportFrom)
_ASSIGNMENTS = (ast.Assign, ast.AnnAssign, ast.AugAssign)
# Calls that configure a library, as in sys.path.append(...) or torch.set_default_dtype(...).
_CONFIGURES = re.compile(r"sys\.path\.|site\.|warnings\.|(.*\.)?(config|set|init|enable|environ)")
_DRAWS = re.compile(r"(plt|pylab|mpl|matplotlib|sns)\b")
_ONLY_READS = re.compile(r"(print|display|len|sum|min|max|abs|float|int|str|range|round)$")
_READING_METHODS = re.compile(r"copy|sum|min|max|mean|std|astype|tolist|get|keys|items|format")


@dataclass
class Uses:
    """What some code does with global names.

    reads: all that it reads.
    changes: those that it assigns or deletes, in whole or in part, as in `table[0] = 1`.
    methods: the methods that it calls on them, as dotted names.
    shares: those that it hands to other code, which could change a list or an array.
    attributes: every word that follows a dot.
    """

    reads: set[str] = field(default_factory=set)
    changes: set[str] = field(default_factory=set)
    methods: set[str] = field(default_factory=set)
    shares: set[str] = field(default_factory=set)
    attributes: set[str] = field(default_factory=set)

    def add(self, other: "Uses") -> None:
        for name, names in vars(other).items():
            getattr(self, name).update(names)


def compiled(node: ast.stmt, file: str, flags: int = 0) -> CodeType:
    return compile(ast.Module([node], []), file, "exec", flags, dont_inherit=True)


def head_of(node: ast.AST) -> str:
    """The name with which an expression such as `table[0].size` starts."""
    while isinstance(node, ast.Attribute | ast.Subscript | ast.Call):
        node = node.func if isinstance(node, ast.Call) else node.value
    return node.id if isinstance(node, ast.Name) else ""


def _globals_in(code: CodeType, is_top: bool = True) -> Iterator[tuple[str, bool]]:
    """Each global name, and whether it is stored. The compiler has worked out the scopes."""
    of_class = set()
    for step in dis.get_instructions(code):
        if not step.opname.endswith(("_NAME", "_GLOBAL")) or step.opname == "IMPORT_NAME":
            continue
        if step.opname in ("STORE_NAME", "DELETE_NAME") and not is_top:
            of_class.add(step.argval)
        elif step.argval not in (*of_class, "__annotations__"):
            yield step.argval, not step.opname.startswith("LOAD")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _globals_in(constant, False)


def _uses_of(node: ast.stmt) -> Uses:
    uses = Uses()
    for name, is_stored in _globals_in(compiled(node, "", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT)):
        (uses.changes if is_stored else uses.reads).add(name)
    parents = {child: each for each in ast.walk(node) for child in ast.iter_child_nodes(each)}
    for each in parents:
        if isinstance(each, ast.Attribute):
            uses.attributes.add(each.attr)
        if not (isinstance(each, ast.Name) and each.id in uses.reads):
            continue
        whole: ast.expr = each
        while isinstance(outer := parents[whole], ast.Attribute | ast.Subscript):
            if outer.value is not whole:
                break
            whole = outer
        if not isinstance(getattr(whole, "ctx", None), ast.Load):
            uses.changes |= {each.id} if whole is not each else set()
        elif isinstance(outer, ast.Call) and outer.func is whole:
            if whole is not each and not _READING_METHODS.fullmatch(getattr(whole, "attr", "")):
                uses.methods.add(dotted_name(whole) or each.id)
        elif not _only_reads(outer):
            uses.shares.add(each.id)
    return uses


def _only_reads(user: ast.AST) -> bool:
    if isinstance(user, ast.Call):
        return any(each.match(dotted_name(user.func)) for each in (_ONLY_READS, _DRAWS))
    kinds = ast.BinOp, ast.UnaryOp, ast.Compare, ast.FormattedValue, ast.Subscript, ast.Expr
    return isinstance(user, kinds)


def _functions(node: ast.AST) -> Iterator[_Function]:
    """The outermost functions and methods in a statement."""
    if isinstance(node, _Function):
        yield node
    else:
        for child in ast.iter_child_nodes(node):
            yield from _functions(child)


def _only_body(function: _Function) -> _Function:
    """Its decorators and default values are read when it is defined, and not when it is called."""
    bare = copy.copy(function)
    bare.decorator_list, bare.args = [], copy.copy(function.args)
    bare.args.defaults, bare.args.kw_defaults = [], [None for _ in bare.args.kwonlyargs]
    return bare


def _without_bodies(node: ast.stmt) -> ast.stmt:
    node = copy.deepcopy(node)
    for function in _functions(node):
        function.body = [ast.copy_location(ast.Pass(), function)]
    return node


def _opt_in_names(function: _Function) -> set[str]:
    """The names that occur only under `if plot:`, where `plot` is off by default."""
    given = function.args
    defaults = [
        *zip(given.args[::-1], given.defaults[::-1]),
        *zip(given.kwonlyargs, given.kw_defaults),
    ]
    off = {each.arg for each, value in defaults if not getattr(value, "value", True)}
    inside: set[ast.AST] = set()
    for node in ast.walk(function):
        if isinstance(node, ast.If):
            is_and = isinstance(node.test, ast.BoolOp) and isinstance(node.test.op, ast.And)
            if off & set(
                map(dotted_name, ast.iter_child_nodes(node.test) if is_and else [node.test])
            ):
                inside.update(each for part in node.body for each in ast.walk(part))
    names = [node for node in ast.walk(function) if isinstance(node, ast.Name)]
    return {node.id for node in names} - {node.id for node in names if node not in inside}


@dataclass
class Body:
    """A function or a method, which runs only when it is called."""

    name: str
    is_method: bool
    uses: Uses
    opt_in: set[str]


class Statement:
    """now: what it does when it runs.
    bodies: what the functions that it defines do when they are called.
    """

    def __init__(self, index: int, node: ast.stmt) -> None:
        self.index, self.node, self.bodies = index, node, list[Body]()
        for function in _functions(node):
            # An annotation such as torch.Tensor must not make the function need torch.
            function.returns = None
            for parameter in ast.walk(function.args):
                if isinstance(parameter, ast.arg):
                    parameter.annotation = None
            uses, is_method = _uses_of(_only_body(function)), isinstance(node, ast.ClassDef)
            uses.changes.discard(function.name)
            self.bodies.append(Body(function.name, is_method, uses, _opt_in_names(function)))
        self.now = _uses_of(_without_bodies(node))

    @cached_property
    def imports(self) -> set[str]:
        """The names that it sets by importing them."""
        nodes = [node for node in ast.walk(self.node) if isinstance(node, IMPORTS)]
        names = {(each.asname or each.name).partition(".")[0] for n in nodes for each in n.names}
        return names & {*self.now.changes, "*"}

    @cached_property
    def is_lazy(self) -> bool:
        """Whether it may also read its names later, as a lambda does."""
        return any(isinstance(node, ast.Lambda) for node in ast.walk(self.node))

    def replaces(self, name: str) -> bool:
        """Whether it always gives the name a new value, so that earlier ones do not matter."""
        if isinstance(self.node, ast.Assign):
            return name in map(dotted_name, self.node.targets)
        return isinstance(self.node, DEFINITIONS) and self.node.name == name


def configures(node: ast.AST, imported: set[str]) -> bool:
    """Whether it is a setting of a library, such as `mp.dps = 50`, or holds only such settings."""
    if isinstance(node, ast.If):
        parts = [*node.body, *node.orelse]
        return not _is_main_block(node) and all(configures(part, imported) for part in parts)
    if isinstance(node, ast.Assign) and not isinstance(node.targets[0], ast.Name):
        head = head_of(node.targets[0])
    elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
        head = head_of(node.value) if _CONFIGURES.match(dotted_name(node.value.func)) else ""
    else:
        return False
    return head in imported and not _DRAWS.match(head)


def _is_main_block(node: ast.If) -> bool:
    return "__name__" in map(dotted_name, ast.walk(node.test))


def is_declaration(node: ast.AST, is_nested: bool = False) -> bool:
    """Whether it is an import, a definition or an assignment, or an `if` or `try` around those."""
    if isinstance(node, ast.If) and _is_main_block(node):
        return False
    if isinstance(node, ast.If | ast.Try | ast.ExceptHandler):
        parts = (part for part in ast.iter_child_nodes(node) if not isinstance(part, ast.expr))
        return all(is_declaration(part, True) for part in parts)
    if is_nested and isinstance(node, ast.Expr):
        return head_of(node.value) in ("print", "warnings", "logging", "sys", "matplotlib")
    return isinstance(node, (*IMPORTS, *DEFINITIONS, *_ASSIGNMENTS, ast.Pass, ast.Raise))


def statements_of(body: list[ast.stmt]) -> list[Statement]:
    """`import a, b` becomes two statements, so that one can fail without the other."""
    nodes: list[ast.stmt] = []
    for node in body:
        if isinstance(node, IMPORTS):
            for name in node.names:
                nodes.append(part := copy.copy(node))
                part.names = [name]
        else:
            nodes.append(node)
    return [Statement(index, node) for index, node in enumerate(nodes)]
