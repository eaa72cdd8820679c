"""Imports point one way: model + payoff → problem → method → study → plot → lab or lesson."""

import ast
import collections
import graphlib
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
# A module belongs to the longest of these names that it starts with. The package's own __init__ is "".
LAYERS = [
    {"_core", "moved", "parameters", "reading", "results", "_notebook", "bundled"},
    {"models", "payoffs"},
    {"problems"},
    {"expressions", "_evaluator", "scenario", "catalog"},
    {"methods"},
    {"estimation", "families"},
    {"studies"},
    {"plots"},
    {"_notebook.lab", "_notebook.plot", "_balancing", "_serving", "cli", "course", "__main__", ""},
]
RANK = {name: rank for rank, layer in enumerate(LAYERS) for name in layer}
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for folder in ("isviz", "app", "website")
    for path in (ROOT / folder).rglob("*.py")
}


def nodes(module):
    return ast.walk(ast.parse(FILES[module].read_text(encoding="utf-8")))


def every_import(module):
    """The modules that one imports, at its top or inside a function."""
    package = FILES[module].relative_to(ROOT).parts[:-1]
    for node in nodes(module):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parents = package[: len(package) - node.level + 1] if node.level else ()
            source = ".".join(filter(None, [*parents, node.module]))
            names = [f"{source}.{alias.name}" for alias in node.names]
            yield from (name if name in FILES else source for name in names)


def imports(module):
    return (name for name in every_import(module) if name in FILES)


def room(module):
    parts = module.split(".")[1:]
    return next(name for name in (".".join(parts[:2]), ".".join(parts[:1])) if name in RANK)


def test_imports_point_backwards():
    for module in (name for name in FILES if name.startswith("isviz")):
        for imported in imports(module):
            assert RANK[room(imported)] <= RANK[room(module)], f"{module} imports {imported}"
            if room(module) == "methods":
                assert room(imported) not in ("payoffs", "catalog"), f"{module} must know only problems"


def test_no_imports_run_in_a_circle():
    graph = {module: set(imports(module)) - {module} for module in FILES}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(FILES)  # a CycleError lists the circle


def test_a_figure_knows_no_renderer():
    renderers = ("isviz.plots.render", "bokeh", "holoviews", "matplotlib", "panel")
    for module in (name for name in FILES if name.startswith("isviz.plots.charts")):
        assert [name for name in every_import(module) if name.startswith(renderers)] == [], module


def test_no_two_classes_share_a_name():
    homes = collections.defaultdict(list)
    for module in FILES:
        for node in nodes(module):
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(module)
    assert {name: modules for name, modules in homes.items() if len(modules) > 1} == {}


def test_importing_isviz_loads_no_plotting_library():
    program = "import sys, isviz; print(*{'bokeh', 'panel', 'holoviews', 'matplotlib', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True).strip() == ""


def test_a_lab_starts_without_what_is_slow_to_load_in_a_browser():
    slow = {"bokeh", "panel", "holoviews", "matplotlib", "pandas", "scipy.optimize", "scipy.stats"}
    program = f"import sys, app.visit, app.labs; print(*{slow} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True).strip() == ""
