"""Random systems that slide, stick, strike and sample. Each gives its parameters, and the rest of its scenario."""

FRICTION_LAWS = [
    "{force} - {mu} * sign({v})",
    "{force} - if({v} > 0, {mu}, -{mu})",
    "{force} - if(abs({v}) > 0, 1, 1.4) * {mu} * sign({v})",
    "{force} - if({v} > 0, {mu}, if({v} < 0, -{mu}, clamp({force}, -1.4 * {mu}, 1.4 * {mu})))",
]
MEASURES = """
[measures]
peak = {{ max = "{x}" }}
least = {{ min = "abs({x} - 0.1) + {x} / 2", from = "a / 4" }}
mean = {{ mean = "{x}^2", from = "a / 2", to = "3 + a" }}
spread = {{ rms = "{x} + {y}" }}
above = {{ integral = "if({x} > 0.2, a, {y})" }}
rises = {{ first = "{x} > 0.3" }}
leaves = {{ last = "{y} > 0.1 * a" }}
"""


def table(name, entries):
    return "\n".join([f"[{name}]", *(f'{key} = "{value}"' for key, value in entries.items())]) + "\n"


def rubbing_blocks(dice):
    """Two blocks on a spring, with friction on the ground and between them."""
    parameters = {"a": dice.between(0.8, 2.5), "k": dice.between(0.5, 3), "v0": dice.between(0.2, 1)}
    parameters |= {"mu": dice.between(0.3, 1), "nu": dice.between(0.1, 0.6)}
    law = dice.pick(FRICTION_LAWS)
    pushed = f"(a * sin({dice.between(0.7, 2)} * t) - k * (x - y) - nu * sign(v - w))"
    flow = {"x": "v", "y": "w", "v": pushed, "w": law.format(force="(k * (x - y) + nu * sign(v - w))", mu="mu", v="w")}
    states = {"x": 0, "v": "v0", "y": dice.around(0.5), "w": dice.around(0.5)}
    return parameters, table("states", states) + table("flow", flow) + MEASURES.format(x="x", y="w")


def belts(dice):
    parameters = {"a": dice.between(0.3, 1), "k": dice.between(0.5, 3), "mu": dice.between(0.3, 1)}
    law = dice.pick(FRICTION_LAWS).format(force="(-k * x - 0.1 * v)", mu="mu", v="(v - a)")
    states = {"x": dice.around(0.5), "v": dice.around(1)}
    return parameters, table("states", states) + table("flow", {"x": "v", "v": law}) + MEASURES.format(x="x", y="v")


def sliding_modes(dice):
    """A curved surface, written with sign or as two modes, and perhaps with an unknown behind it."""
    parameters = {"a": dice.between(0.5, 2), "gain": dice.between(1, 3), "c": dice.between(0.5, 2)}
    text = table("states", {"x": dice.between(0.5, 1), "v": dice.around(1)})
    has_modes, has_unknown = dice.chance(0.5), dice.chance(0.5)
    drive = "if(in(up), 1, -1)" if has_modes else "-sign(s)"
    text += table("define", {"s": "v + c * z" if has_unknown else "v + c * sin(x)", "u": f"gain * (1 + x^2) * {drive}"})
    text += table("flow", {"x": "v", "v": "u + 2 * a * sin(2 * t)"})
    if has_unknown:
        text += '[algebraic]\nz = { guess = 0, zero = "z + a * z^3 - x" }\n'
    if has_modes:
        text += "[modes.up]\n[modes.down]\n"
        for name, other, test in [("up", "down", ">"), ("down", "up", "<")]:
            text += f'[[transitions]]\nname = "{other}"\nfrom = "{name}"\nto = "{other}"\nwhen = "s {test} 0"\n'
    return parameters, text + MEASURES.format(x="x", y="u")


def resting_balls(dice):
    """Its bounces accumulate on a moving floor, which may throw it off again."""
    parameters = {"a": dice.between(0.1, 0.6), "e": dice.between(0.1, 0.6), "g": dice.between(3, 10)}
    parameters |= {"w": dice.between(1, 3), "h0": dice.between(0.3, 1)}
    text = table("states", {"h": "h0", "v": 0, "total": 0}) + table("flow", {"h": "v", "v": "-g - 0.1 * v"})
    text += table("define", {"floor_at": "a * sin(w * t)", "floor_rate": "a * w * cos(w * t)"})
    trigger = dice.pick(['when = "h <= floor_at and v < floor_rate"', 'falls = "h - floor_at"'])
    text += f'[[transitions]]\nname = "bounce"\n{trigger}\n'
    text += 'reset = { v = "floor_rate - e * (v - floor_rate)", total = "total - (1 + e) * (v - floor_rate)" }\n'
    return parameters, text + MEASURES.format(x="h", y="v")


def sampled_loops(dice):
    """A clock, a timer, a quantiser, a table and a saturation."""
    parameters = {"a": dice.between(0.5, 2), "period": dice.between(0.11, 0.4) + 1e-4, "gain": dice.between(0.5, 3)}
    parameters |= {"dwell": dice.between(0.2, 0.7) + 3e-5, "level": dice.between(0.2, 0.5)}
    text = table("states", {"x": dice.around(0.2), "v": 0, "u": 0})
    text += "[tables.spring]\nx = [-1, 0.05, 0.3, 0.45, 2]\nvalues = [-1, 0, 0.2, 0.6, 1.5]\n"
    force = "clamp(u, -a, a) - spring(x) - v - 0.1 * floor(4 * x + 0.3) + if(in(boost), 0.3, 0)"
    text += table("flow", {"x": "v", "v": force}) + "[modes.idle]\n[modes.boost]\n"
    text += '[[transitions]]\nname = "sample"\nevery = "period"\nreset = { u = "0.2 * u + gain * (cos(t) - x)" }\n'
    text += '[[transitions]]\nname = "on"\nfrom = "idle"\nto = "boost"\nrises = "x - level"\n'
    text += '[[transitions]]\nname = "off"\nfrom = "boost"\nto = "idle"\nafter = "dwell"\n'
    if dice.chance(0.5):
        text += '[[transitions]]\nname = "end"\nwhen = "x < -level"\nstop = true\n'
    return parameters, text + MEASURES.format(x="x", y="u")
