"""Check that the tests hold every condition of the hold logic: change each in turn, and expect a failure.

Run it with `make mutants`. ARGS may name other files of the package, or FILE:FUNCTION. It works on a copy
of the source, so the work tree is never changed.
"""

import ast
import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from tests.rig.commands import ROOT

PACKAGE = Path("service/pitwatch/_alerts")
# The hold logic: two whole files, and the functions that gather what they are given.
HOLD_LOGIC = (
    "holds.py",
    "telling.py",
    "alerter.py:_circumstances_of",
    "alerter.py:_is_known_only_from_imports",
    "alerter.py:_planned_work_limit_ms",
)
# The quick tests come first, because a run ends at its first failure.
TESTS = (
    "tests/alerts/test_holds.py",
    "tests/alerts/test_telling.py",
    "tests/alerts/test_history.py",
    "tests/alerts/test_usual.py",
    "tests/alerts/test_undelivered.py",
    "tests/alerts/test_lifecycle.py",
    "tests/alerts/test_rises_and_falls.py",
    "tests/alerts/test_silent_senders.py",
    "tests/alerts/test_due_pages.py",
    "tests/promises/test_open_alerts.py",
    "tests/alerts/test_guarantee.py",
    "tests/alerts/test_rules.py",
)

# Each comparison is turned into its opposite, and one of order also has its border moved.
OTHER_COMPARISONS = {
    ast.Lt: (ast.GtE, ast.LtE),
    ast.LtE: (ast.Gt, ast.Lt),
    ast.Gt: (ast.LtE, ast.GtE),
    ast.GtE: (ast.Lt, ast.Gt),
}


class Mutant(NamedTuple):
    file: str
    node: ast.expr
    replacement: str

    def __str__(self):
        return f"{self.file}:{self.node.lineno}: {ast.unparse(self.node)} -> {self.replacement}"

    def applied_to(self, source):
        lines = source.encode().splitlines(keepends=True)
        start = len(b"".join(lines[: self.node.lineno - 1])) + self.node.col_offset
        end = len(b"".join(lines[: self.node.end_lineno - 1])) + self.node.end_col_offset
        whole = b"".join(lines)
        return (whole[:start] + f"({self.replacement})".encode() + whole[end:]).decode()


def mutants_of(part):
    """Each test is made always true and always false, and each part of an `and` or an `or` is left out."""
    file, _, function = part.partition(":")
    tree = ast.parse((ROOT / PACKAGE / file).read_text(encoding="utf-8"))
    if function:
        (tree,) = [
            node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef) and node.name == function
        ]
    for node in ast.walk(tree):
        tests = [node.test] if isinstance(node, ast.If | ast.IfExp) else getattr(node, "ifs", [])
        for test in tests:
            yield from (Mutant(file, test, "True"), Mutant(file, test, "False"))
        if isinstance(node, ast.BoolOp):
            for left_out in node.values:
                rest = [value for value in node.values if value is not left_out]
                yield Mutant(file, node, ast.unparse(ast.BoolOp(node.op, rest)))
        if isinstance(node, ast.Compare) and len(node.ops) == 1:
            for other in OTHER_COMPARISONS.get(type(node.ops[0]), ()):
                yield Mutant(file, node, ast.unparse(ast.Compare(node.left, [other()], node.comparators)))


def suite_passes(mutant=None):
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(ROOT / "service", Path(folder, "service"))
        if mutant:
            path = Path(folder, PACKAGE, mutant.file)
            path.write_text(mutant.applied_to(path.read_text(encoding="utf-8")), encoding="utf-8")
        environment = os.environ | {"PYTHONPATH": str(Path(folder, "service"))}
        command = [
            sys.executable,
            "-m",
            "pytest",
            "-qx",
            "-p",
            "no:cacheprovider",
            f"--basetemp={folder}/tmp",
        ]
        ran = subprocess.run([*command, *TESTS], cwd=ROOT, env=environment, capture_output=True, check=False)
    return ran.returncode == 0


def main(parts):
    assert suite_passes(), "the tests fail with no mutation"
    mutants = [mutant for part in parts for mutant in mutants_of(part)]
    survivors = 0
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for mutant, survived in zip(mutants, pool.map(suite_passes, mutants), strict=True):
            if survived:
                survivors += 1
                print(f"survived: {mutant}", flush=True)
    print(f"{len(mutants) - survivors} of {len(mutants)} mutations made a test fail")
    return bool(survivors)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or HOLD_LOGIC))
