"""The beam of beam.py, with its width and depth still to be chosen."""


def beam(load, span, modulus, width, depth):
    """The mass in kilograms, the sag in millimetres and the stress in megapascals."""
    inertia = width * depth**3 / 12
    return {
        "mass": 7850 * width * depth * span,
        "sag": 1000 * load * span**3 / (48 * modulus * inertia),
        "stress": load * span * depth / (8 * inertia) / 1e6,
    }
