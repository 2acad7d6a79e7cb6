"""The commands in the docs run, and the reference and the help leave nothing out."""

import dataclasses
import re
import shlex
import shutil
from importlib import import_module
from pathlib import Path

import pytest
import typer.main
from reference import benchmark_file

import mesp_bnc
from mesp_bnc.cli.commands import app
from mesp_bnc.inputs.building.problems import ProblemOptions

ROOT = Path(__file__).parents[1]
COMMANDS = typer.main.get_command(app).commands
REFERENCE = (ROOT / "docs" / "reference.md").read_text("utf-8")


def steps(page):
    """In order: each mesp-bnc line of an sh block, as words, and each python block, as text."""
    for language, block in re.findall(
        r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    ):
        if language == "python":
            yield block
        elif language == "sh":
            for line in re.findall(
                r"^(?:\.venv/bin/)?mesp-bnc (.*)", block.replace("\\\n", " "), re.MULTILINE
            ):
                yield shlex.split(line, comments=True)


PAGES = [
    "walkthrough",
    "reference",
    "score",
    "design",
    "certificates",
    "constraints",
    "heuristics",
    "studies",
]


@pytest.mark.parametrize("page", ["README.md", *(f"docs/{name}.md" for name in PAGES)])
def test_the_commands_of_a_page_run(cli, monkeypatch, page):
    shutil.copytree(ROOT / "instances" / "examples", "instances/examples")
    found, namespace, printed = list(steps(ROOT / page)), {}, []
    assert found
    # Those that need the benchmark matrices come last, since they may be skipped.
    for step in sorted(found, key=lambda step: bool(re.search(r"\bdata\d+\b", str(step)))):
        for name in re.findall(r"\bdata\d+\b", str(step)):
            monkeypatch.setenv("MESP_BNC_DATA", str(benchmark_file(f"{name}.mat").parent))
        if isinstance(step, str):
            exec(step, namespace)
            continue
        ended = cli("", *step)
        assert ended.status == 0 and ended.out, (step, ended)
        printed += ended.out.splitlines()
        for flag in {"--output", "--plot", "--certificate"} & set(step):
            assert Path(step[step.index(flag) + 1]).stat().st_size
    if page.endswith(("walkthrough.md", "score.md", "design.md")):
        shown = "".join(re.findall(r"^```text\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.S | re.M))
        assert {line for line in shown.splitlines() if line.strip() != "..."} <= set(printed)


def test_the_reference_names_every_option_and_key():
    options = {name for command in COMMANDS.values() for option in command.params for name in option.opts}
    assert not {name for name in options if name[0] == "-" and not re.search(f"[` ]{name}[` ]", REFERENCE)}
    studies = [import_module(f"mesp_bnc.studies.{name}") for name in ("compare", "stability")]
    results = [getattr(mesp_bnc, name) for name in mesp_bnc.__all__ if name.endswith("Result")]
    results += [studies[0].Comparison, studies[1].Stability]
    assert not {
        f.name for result in results for f in dataclasses.fields(result) if f"`{f.name}`" not in REFERENCE
    }


@pytest.mark.parametrize(
    ("command", "module"), [("solve", "solve"), ("bound", "bound"), ("approx", "approximate")]
)
def test_the_help_names_every_method_and_problem_option(command, module):
    options = {option.name: option for option in COMMANDS[command].params}
    assert options.keys() >= ProblemOptions.__annotations__.keys()
    assert set(re.findall(r"[\w-]+", options["method"].help)) >= set(
        import_module(f"mesp_bnc.api.{module}").METHODS
    )
