"""Imports run one way: down the table of docs/architecture.md."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parent.parent


def rows():
    """The number of each part's row."""
    cells = re.findall(
        r"^\| (`(?:pyom|setups|diagnostics)/.*?) \|", (ROOT / "docs/architecture.md").read_text("utf-8"), re.M
    )
    return {Path(name).stem: row for row, cell in enumerate(cells) for name in re.findall("`(.*?)`", cell)}


def imported(node):
    """The parts of the package that some code imports when it runs."""
    if isinstance(node, ast.ImportFrom | ast.Import):
        prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
        yield from (name.split(".")[1] for alias in node.names if (name := prefix + alias.name).startswith("pyom."))
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imported(child)


def test_no_part_imports_from_one_above_it():
    row, upward = rows(), []
    for path in (path for folder in ("pyom", "diagnostics", "setups") for path in (ROOT / folder).rglob("*.py")):
        part = Path(path.relative_to(ROOT / "pyom" if ROOT / "pyom" in path.parents else ROOT).parts[0]).stem
        if not part.startswith("__"):
            others = set(imported(ast.parse(path.read_bytes()))) & row.keys()
            upward += [(path.name, other) for other in others if row[other] < row[part]]
    assert upward == []
