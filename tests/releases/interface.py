"""What a program can rely on, as one fact a line. Run this at a release to print its list."""

import argparse
import dataclasses
import importlib
import inspect

from qiskit_qrm.cli._parser import _parser

MODULES = ["qiskit_qrm", "qiskit_qrm.code", "qiskit_qrm.noise", "qiskit_qrm.visualization"]
# Users are handed these, and never build them.
RECEIVED = {"QRMJob"}


def arguments(path, function):
    parameters = inspect.signature(function).parameters.values()
    for position, parameter in enumerate(p for p in parameters if p.name not in ("self", "cls")):
        if parameter.kind is not parameter.VAR_KEYWORD:
            place = "" if parameter.kind is parameter.KEYWORD_ONLY else f"{position}: "
            default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
            yield f"{path}({place}{parameter.name}{default})"


def members(path, kind):
    own = [base for base in kind.__mro__[::-1] if base.__module__.startswith("qiskit_qrm")]
    found = {name: member for base in own for name, member in vars(base).items()}
    if dataclasses.is_dataclass(kind):
        found.update(dict.fromkeys(field.name for field in dataclasses.fields(kind)))
    if "__init__" in found and kind.__name__ not in RECEIVED:
        yield from arguments(path, found["__init__"])
    for name, member in found.items():
        if not name.startswith("_"):
            yield f"{path}.{name}"
            if inspect.isfunction(function := getattr(member, "__func__", member)):
                yield from arguments(f"{path}.{name}", function)


def flags(path, parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, command in action.choices.items():
                yield from flags(f"{path} {name}", command)
            continue
        for flag in action.option_strings:
            yield f"{path} {flag}"
            yield from (f"{path} {flag} {choice}" for choice in action.choices or ())


def interface():
    facts, seen = list(flags("qiskit-qrm", _parser())), set()
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            facts.append(path)
            if name not in seen:
                facts += (members if inspect.isclass(item) else arguments)(name, item)
            seen.add(name)
    return sorted(set(facts))


if __name__ == "__main__":
    print("\n".join(interface()))
