# SPDX-License-Identifier: GPL-3.0-or-later
"""CPU per query against list size, as an SVG that reads on a light or a dark page."""

import math

WIDTH, HEIGHT = 720, 360
LEFT, RIGHT, TOP, BOTTOM = 50, 555, 45, 305
# Mid tones, about as far from white as from black.
INK = "#7a828c"
COLOURS = ["#2f81f7", "#d9631e", "#a467e0"]


def _text(x, y, text, anchor="middle", colour=INK):
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" fill="{colour}">{text}</text>'


def _rule(y, style):
    return f'<path d="M{LEFT} {y:.1f}H{RIGHT}" stroke="{INK}" {style}/>'


def render(series, baseline):
    """series is {name: {size: microseconds}}, and baseline is the microseconds of knotd alone."""
    sizes = [size for points in series.values() for size in points]
    low, high = math.floor(math.log10(min(sizes))), math.ceil(math.log10(max(sizes)))
    most = max(cost for points in series.values() for cost in points.values())
    step = next(unit * 10**power for power in range(9) for unit in (1, 2, 5)
                if most <= 6 * unit * 10**power)
    top = step * math.ceil(most / step)

    def x(size):
        return LEFT + (RIGHT - LEFT) * (math.log10(size) - low) / (high - low)

    def y(cost):
        return BOTTOM - (BOTTOM - TOP) * cost / top

    title = "Server CPU per query in microseconds (lower is better)"
    parts = [f"<title>{title}</title>", _text(LEFT - 30, 22, title, "start"),
             _text((LEFT + RIGHT) / 2, HEIGHT - 10, "Networks in the list")]
    for cost in range(0, top + 1, step):
        parts += [_rule(y(cost), 'opacity="0.3"'), _text(LEFT - 10, y(cost) + 5, cost, "end")]
    parts += [_text(x(10**power), BOTTOM + 22, f"{10**power:,}") for power in range(low, high + 1)]
    parts.append(_rule(y(baseline), 'stroke-width="1.5" stroke-dasharray="5 4"'))

    for (name, points), colour in zip(series.items(), COLOURS):
        places = [(x(size), y(cost)) for size, cost in sorted(points.items())]
        line = " ".join(f"{px:.1f},{py:.1f}" for px, py in places)
        parts.append(f'<polyline points="{line}" fill="none" stroke="{colour}" stroke-width="2"/>')
        parts += [f'<circle cx="{px:.1f}" cy="{py:.1f}" r="3.5" fill="{colour}"/>'
                  for px, py in places]
        parts.append(_text(places[-1][0] + 10, places[-1][1] + 1, name, "start", colour))
    # Under the lowest line's label, which it would otherwise run into.
    lowest = min(baseline, *(points[max(points)] for points in series.values()))
    parts.append(_text(RIGHT + 10, y(lowest) + 18, "knotd alone (dashed)", "start"))

    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}" role="img" '
        f'viewBox="0 0 {WIDTH} {HEIGHT}" font-family="sans-serif" font-size="13">',
        *parts, "</svg>\n"])
