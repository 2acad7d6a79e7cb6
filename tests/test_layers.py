"""Imports point down the layers only."""

import ast
from pathlib import Path

import mesp_bnc

LAYERS = [
    {"support"},
    {"linalg"},
    {"problem"},
    {"inputs"},
    {"bounds"},
    {"certificate", "heuristics"},
    {"search"},
    {"workers"},
    {"api"},
    {"studies"},
    {"report", "sklearn"},
    {"cli"},
]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names}


def test_no_layer_imports_one_above_it():
    root, upward = Path(mesp_bnc.__file__).parent, []
    for path in root.rglob("*.py"):
        layer = path.relative_to(root).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("mesp_bnc.") and layer[0] != "_":
                used = node.module.split(".")[1]
                if used != layer and HEIGHT[used] >= HEIGHT[layer]:
                    upward.append(f"{path.relative_to(root)} imports {node.module}")
    assert upward == []
