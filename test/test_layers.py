import ast

import pytest
from support import ROOT

PACKAGE = ROOT / "formation_ros"
# A layer may import its own and those before it.
LAYERS = (
    {"core"},
    {"kernels"},
    {"astro", "coordinates"},
    {"vehicle", "guidance", "navigation", "control", "drivers"},
    {"scenario"},
    {"runtime"},
    {"results"},
    {"nodes", "launching", "studies"},
    {"cli", "__main__"},
)
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names}
FILES = [path for path in sorted(PACKAGE.rglob("*.py")) if path != PACKAGE / "__init__.py"]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def layer(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def test_imports_point_one_way():
    upward = [
        f"{path.relative_to(ROOT)} imports {'.'.join(name)}"
        for path in FILES
        for name in imports(path)
        if name[0] == "formation_ros" and RANK.get(name[1], 0) > RANK[layer(path)]
    ]
    assert not upward


@pytest.mark.parametrize(
    ("prefix", "owner"),
    [
        ("rclpy", "nodes"),
        ("formation_ros.msg", "nodes"),
        ("formation_ros.nodes", "nodes"),
        ("launch_ros", "launching"),
        ("numba", "kernels"),
    ],
)
def test_one_layer_alone_imports_it(prefix, owner):
    wanted = prefix.split(".")
    users = {layer(path) for path in FILES for n in imports(path) if n[: len(wanted)] == wanted}
    assert users == {owner}
