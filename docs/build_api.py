"""Write docs/api.md from the docstrings of everything that is public."""

import importlib
import inspect
import re
import textwrap
from pathlib import Path

MODULES = ["qiskit_qrm", *(f"qiskit_qrm.{part}" for part in ("code", "noise", "visualization"))]
INTRODUCTION = """# API reference

These names are public, and later releases keep them working. Whatever is not listed here is
private. `python docs/build_api.py` writes this page from the docstrings."""


def render():
    """Return the page."""
    parts, seen = [INTRODUCTION], set()
    for module in map(importlib.import_module, MODULES):
        parts += [f"## `{module.__name__}`", _markdown(module.__doc__)]
        for name in sorted(set(module.__all__) - seen):
            item = getattr(module, name)
            parts += [f"### {name}", _heading(name, item), _markdown(item.__doc__)]
            if inspect.isclass(item):
                parts.append("\n".join(_members(item)))
        seen.update(module.__all__)
    return "\n\n".join(filter(None, parts)) + "\n"


def _heading(name, item):
    if isinstance(item, property):
        return f"`{name}`"
    function = vars(item).get("__init__") if inspect.isclass(item) else item
    if function is None:
        return ""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name not in ("self", "cls")
    ]
    return f"`{name}{inspect.Signature(parameters)}`"


def _members(kind):
    for name, member in vars(kind).items():
        member = getattr(member, "__func__", member)
        if not name.startswith("_") and (isinstance(member, property) or callable(member)):
            text = _markdown(member.__doc__)
            yield f"- {_heading(name, member)}: " + textwrap.indent(text, "  ").lstrip()


def _markdown(docstring):
    """Turn the sections of a Google-style docstring into lists and code blocks."""
    text, *sections = re.split(r"^(\w+):\n", inspect.cleandoc(docstring), flags=re.MULTILINE)
    parts = [text.strip()]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        body = textwrap.dedent(body).strip()
        if title == "Examples":
            parts.append(f"```pycon\n{body}\n```")
        elif title in ("Args", "Attributes", "Raises"):
            entries = re.sub(r"^([\w*]+):", r"- `\1`:", body, flags=re.MULTILINE)
            parts.append(f"**{title}**\n\n{entries}")
        else:
            parts.append(f"**{title}** {body}")
    return re.sub(r"(?<!`)``(?!`)", "`", "\n\n".join(parts))


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(render(), encoding="utf-8")
