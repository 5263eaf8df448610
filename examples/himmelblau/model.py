"""Himmelblau's function, which has four minima of value 0."""


def loss(point):
    x, y = point["x"], point["y"]
    return (x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2
