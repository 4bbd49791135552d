# SPDX-License-Identifier: GPL-3.0-or-later
"""knot.conf from Python data."""


def render(sections):
    """A section is a dict of items, or a list of such dicts. Items set to None are left out."""
    lines = []
    for name, content in sections.items():
        lines.append(f"{name}:")
        if isinstance(content, dict):
            lines += [f"    {item}" for item in _items(content)]
            continue
        for entry in content:
            first, *rest = _items(entry)
            lines += [f"  - {first}", *(f"    {item}" for item in rest)]
    return "\n".join(lines) + "\n"


def _items(items):
    return [f"{key}: {_value(value)}" for key, value in items.items() if value is not None]


def _value(value):
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return str(value) if isinstance(value, int) else f'"{value}"'
