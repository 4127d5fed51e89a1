"""A steel beam, 0.1 m wide, that rests on its ends and is loaded in the middle."""


def deflection(load, span, modulus, depth):
    """How far the middle sags, in millimetres. The inputs are in SI units."""
    inertia = 0.1 * depth**3 / 12
    return 1000 * load * span**3 / (48 * modulus * inertia)
