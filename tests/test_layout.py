"""Imports point one way, and a folder's listing fits in a glance."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

import sktime_epi

ROOT = Path(sktime_epi.__file__).parent
#: A part may import from the later layers, and not from its own layer's other parts.
LAYERS = [
    {"__main__"},
    {"app"},
    {"plotting"},
    {"summaries"},
    {"evaluation"},
    {"saving"},
    {"detection"},
    {"forecasting", "transformations"},
    {"nowcasting", "hubs", "datasets"},
    {"io"},
    {"ensemble"},
    {"methods"},
    {"diagnosis"},
    {"engine"},
    {"_advice", "_params", "_warnings"},
]
DEPTH = {part: depth for depth, parts in enumerate(LAYERS) for part in parts}


def imports_of(part):
    """Each file of a part, with each name that it imports."""
    for file in [*ROOT.glob(f"{part}.py"), *ROOT.glob(f"{part}/**/*.py")]:
        package = ".".join(file.relative_to(ROOT.parent).parts[:-1])
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((file, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package)
                yield from ((file, f"{module}.{alias.name}") for alias in node.names)


def test_every_part_has_its_layer():
    parts = {path.relative_to(ROOT).parts[0].removesuffix(".py") for path in ROOT.rglob("*.py")}
    assert parts - {"__init__"} == set(DEPTH)


@pytest.mark.parametrize("part", sorted(DEPTH))
def test_imports_point_down(part):
    for file, name in imports_of(part):
        if name.startswith("sktime_epi.") and (other := name.split(".")[1]) != part:
            # Pickle calls the object itself, which hands its state on to ``saving``.
            is_saving = (file.name, other) == ("_stored.py", "saving")
            assert is_saving or DEPTH[other] > DEPTH[part], f"{file} imports {name}"


@pytest.mark.parametrize("part", ["methods", "diagnosis", "engine"])
def test_the_mathematics_needs_no_tables(part):
    for file, name in imports_of(part):
        if not (file.parent.name == "panel" or file.name == "_findings.py"):
            assert name.split(".")[0] not in ("pandas", "sktime"), file


def test_the_package_imports_neither_its_training_nor_a_neural_network_library():
    for part in DEPTH:
        for file, name in imports_of(part):
            assert name.split(".")[0] not in ("examples", "jax", "optax", "torch"), file


def test_folders_are_small():
    for folder in {file.parent for file in ROOT.rglob("*.py")} - {ROOT / "forecasting"}:
        assert len(list(folder.glob("*.py"))) <= 14, folder
