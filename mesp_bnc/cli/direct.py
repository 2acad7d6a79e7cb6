"""A plain command line goes straight to its command.

Typer takes longer to build its parser than a small solve takes. It still gets all that is not plain: help,
mistakes, and any spelling but ``--name value``.
"""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from typer import Typer
from typer.models import ArgumentInfo
from typer.utils import get_params_from_function

_TEXT = r"[^-~*?$%\[][^*?$%\[]*"  # on Windows, Typer expands patterns and variables

_PLAIN: dict[Any, tuple[str, Callable[[str], Any]]] = {
    str: (_TEXT, str),
    int: (r"[0-9]{1,9}", int),
    float: (r"[0-9]{1,9}(\.[0-9]+)?(e-[0-9])?", float),
    list[str]: (_TEXT, lambda word: [word]),
}
_PLAIN |= {kind | None: rule for kind, rule in _PLAIN.items()}


def direct_call(app: Typer, words: Sequence[str]) -> Callable[[], int] | None:
    commands = {
        each.name or each.callback.__name__: each.callback
        for each in app.registered_commands
        if each.callback
    }
    if not words or (command := commands.get(words[0])) is None:
        return None
    parameters = get_params_from_function(command)
    places = [name for name, each in parameters.items() if isinstance(each.default, ArgumentInfo)]
    flags = {
        flag: name
        for name, each in parameters.items()
        if name not in places
        for flag in each.default.param_decls or ["--" + name.replace("_", "-")]
    }
    given: dict[str, Any] = {}
    rest = iter(words[1:])
    for word in rest:
        name = flags.get(word) or next((name for name in places if name not in given), None)
        if name is None or name in given or (word in flags and "/" in word):
            return None
        kind = parameters[name].annotation
        if kind is bool:
            given[name] = True
            continue
        value = next(rest, "") if word in flags else word
        if kind not in _PLAIN or not re.fullmatch(_PLAIN[kind][0], value):
            return None
        given[name] = _PLAIN[kind][1](value)
    values = {name: each.default.default for name, each in parameters.items()} | given
    return None if ... in values.values() else partial(command, **values)
