"""Let commands share options: a parameter that is a dataclass stands for the options in its fields."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from typing import Any

from mesp_bnc.cli.progress import ProgressLine


def with_groups(command: Callable[..., int]) -> Callable[..., int]:
    """The command with the flat signature that Typer reads."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {name: p.annotation for name, p in own.items() if is_dataclass(p.annotation)}
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}
    flat = [
        member.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, parameter in own.items()
        for member in members.get(name, {name: parameter}).values()
    ]

    @functools.wraps(command)
    def regroup(**values: Any) -> int:
        quiet = values.get("quiet", False)
        for name, group in groups.items():
            values[name] = group(**{member: values.pop(member) for member in members[name]})
        with ProgressLine(quiet).listening():
            return command(**values)

    regroup.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    regroup.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return regroup
