"""Invented things to follow: walkers, vehicles, animals, heads and blobs, each a list of coloured polygons."""

from typing import NamedTuple

import numpy as np

_TURN = np.exp(2j * np.pi * np.arange(12) / 12)
_HALF_TURN = np.exp(1j * np.pi * np.linspace(-0.5, 0.5, 4))


class Part(NamedTuple):
    """`corners` are complex points. With the stride, they `swing` about `joint`. Only parts that are `boxed` count."""

    corners: np.ndarray
    colour: np.ndarray
    boxed: bool = True
    joint: complex = 0j
    swing: float = 0.0


def paint(rng, vivid=0.25):
    """Grey, Cb and Cr in bytes. Most real colours are dull."""
    grey = rng.choice([rng.uniform(10, 70), rng.uniform(30, 200), rng.uniform(150, 250)], p=[0.3, 0.5, 0.2])
    chroma = rng.normal(0, 28 if rng.random() < vivid else 7, 2) * min(grey / 70, 1)
    return np.array([grey, *(128 + chroma)]).clip(0, 255)


def oval(centre, across, down):
    return centre + across * _TURN.real + 1j * down * _TURN.imag


def slab(centre, across, down, taper=1.0):
    return centre + np.array(
        [-across * taper - 1j * down, across * taper - 1j * down, across + 1j * down, -across + 1j * down]
    )


def limb(start, end, thick, thin):
    along = (end - start) / abs(end - start)
    return np.concatenate([end + along * thin * _HALF_TURN, start - along * thick * _HALF_TURN])


def walker(rng):
    u = rng.uniform
    skin = np.array([u(70, 200), u(108, 122), u(136, 152)])
    top, girth, stride = paint(rng, 0.4), u(0.09, 0.17), u(0.05, 0.55)
    trousers = top if rng.random() < 0.3 else paint(rng)
    wild = 1.0 if rng.random() < 0.25 else 0.1  # athletes
    parts = []
    for side in (-1, 1):
        hip, shoulder = side * girth * 0.4 + 0.03j, side * girth * 0.85 - 0.29j
        knee = hip + 0.23j * np.exp(0.6j * wild * rng.normal())
        foot = knee + 0.23j * np.exp(0.7j * wild * rng.normal())
        hand = shoulder + u(0.2, 0.35) * 1j * np.exp(1.2j * wild * rng.normal())
        parts += [
            Part(limb(hip, knee, 0.06, 0.045), trousers, True, hip, side * stride),
            Part(limb(knee, foot, 0.045, 0.03), skin if wild == 1 else trousers, True, hip, side * stride),
            Part(limb(shoulder, hand, 0.04, 0.025), skin if u() < 0.4 else top, u() < 0.7, shoulder, -side * stride),
        ]
    parts += [Part(limb(-0.22j, -0.04j, girth, girth * 0.9), top), Part(oval(-0.42j, 0.055, 0.07), skin)]
    parts += [Part(oval(-0.46j, 0.055, 0.04), paint(rng, 0) * [0.5, 1, 1])]
    if u() < 0.5:
        parts.append(Part(oval(u(-0.1, 0.1) - 1j * u(0, 0.25), u(0.03, 0.08), u(0.04, 0.12)), paint(rng)))
    return parts, rng.normal(0, 0.9 if wild == 1 and u() < 0.5 else 0.07)


def vehicle(rng):
    u = rng.uniform
    body, glass, tyre = paint(rng, 0.4), paint(rng, 0) * [0.4, 1, 1], np.array([u(5, 40), 128, 128])
    if u() < 0.45:  # from above
        wide = u(0.15, 0.3)
        parts = [Part(slab(0, 0.5, wide, u(0.9, 1)), body)]
        parts += [Part(slab(x, u(0.04, 0.1), wide * 0.8), glass) for x in (u(-0.35, -0.2), u(0.1, 0.25))]
        if u() < 0.4:
            parts.append(Part(slab(-0.2, 0.3, wide), paint(rng)))
        return parts, u(0, 2 * np.pi) if u() < 0.7 else rng.integers(4) * np.pi / 2
    tall, cabin, place = u(0.09, 0.28), u(0.2, 0.46), u(-0.1, 0.1)
    parts = [Part(oval(x + 1j * tall, 0.09, 0.09), tyre) for x in (-0.33, 0.33)]
    parts += [
        Part(slab(0, 0.5, tall, u(0.88, 1)), body),
        Part(slab(place - 1.7j * tall, cabin, 0.8 * tall, 0.75), body),
    ]
    parts.append(Part(slab(place - 1.5j * tall, cabin * 0.85, 0.5 * tall, 0.8), glass))
    lamp = paint(rng, 0.6)
    parts += [Part(oval(x, u(0.03, 0.08), 0.035), lamp) for x in (-0.38, 0.38)]
    parts.append(Part(slab(0.75j * tall, u(0.2, 0.48), 0.25 * tall), tyre if u() < 0.6 else paint(rng)))
    return parts, rng.normal(0, 0.2 if u() < 0.4 else 0.03)


def animal(rng):
    u = rng.uniform
    coats = [paint(rng)] * 3 + [paint(rng)] * rng.integers(3)
    plump = u(0.07, 0.35)
    parts = [Part(oval(0, 0.4, plump), coats[0])]
    for _ in range(rng.integers(1, 6)):
        joint, thick = complex(u(-0.35, 0.35)), u(0.02, 0.13)
        tip = joint + u(0.2, 0.5) * np.exp(1j * u(0, 2 * np.pi))
        coat = coats[rng.integers(len(coats))]
        parts.append(Part(limb(joint, tip, thick, thick * u(0.3, 1.1)), coat, thick > 0.04, joint, u(-0.6, 0.6)))
    return parts, u(0, 2 * np.pi)


def swimmer(rng):
    """Long and thin, and it bends."""
    u = rng.uniform
    coat, thick = paint(rng), u(0.04, 0.12)
    parts = [
        Part(limb(-0.5, 0j, thick, thick), coat),
        Part(limb(0j, 0.5, thick, thick * u(0.2, 1)), coat, True, 0j, u(0, 1.4)),
    ]
    return [*parts, Part(oval(u(-0.5, 0), u(0.05, 0.2), thick), coat if u() < 0.5 else paint(rng))], u(0, 2 * np.pi)


def head(rng):
    """The box is on a part of something larger."""
    u = rng.uniform
    skin, hair = np.array([u(70, 210), u(108, 124), u(134, 152)]), paint(rng, 0) * [0.5, 1, 1]
    skin = skin if u() < 0.7 else paint(rng)
    wide, turn, dark = u(0.36, 0.48), u(-0.2, 0.2), skin * [u(0.3, 0.7), 1, 1]
    parts = [
        Part(limb(0.3j, 0.9j, 0.24, 0.26), skin * [u(0.7, 1), 1, 1], False),
        Part(oval(1.7j + u(-0.3, 0.3), u(0.7, 1.2), 1.1), skin if u() < 0.2 else paint(rng), False),
        Part(oval(-0.14j - turn / 2, wide * u(1, 1.2), u(0.42, 0.55)), hair, u() < 0.5),
        Part(oval(0.05j, wide, 0.47), skin),
        Part(oval(-0.36j - turn / 2, wide * 0.85, u(0.08, 0.2)), hair, False),
    ]
    parts += [Part(oval(turn + x - 0.05j, 0.09, 0.04), dark) for x in (-0.17, 0.17)]
    return [*parts, Part(oval(turn + 0.3j, 0.12, 0.035), dark)], rng.normal(0, 0.2)


def blob(rng):
    u = rng.uniform
    down = u(0.2, 0.5)
    outline = slab(0, 0.5, down, u(0.6, 1)) if u() < 0.4 else oval(0, 0.5, down) * (1 + rng.normal(0, u(0, 0.2), 12))
    parts = [Part(outline, paint(rng, 0.4))]
    for _ in range(rng.integers(7)):
        shape = slab if u() < 0.5 else oval
        parts.append(
            Part(shape(u(-0.3, 0.3) + 1j * down * u(-0.6, 0.6), u(0.03, 0.25), down * u(0.1, 0.5)), paint(rng))
        )
    if u() < 0.3:  # held in a hand, or on a stand
        parts.insert(0, Part(limb(0, 2 * np.exp(1j * u(0, 2 * np.pi)), u(0.05, 0.25), u(0.05, 0.3)), paint(rng), False))
    return parts, u(0, 2 * np.pi) if u() < 0.5 else rng.integers(4) * np.pi / 2


KINDS = (walker, walker, walker, vehicle, vehicle, vehicle, animal, animal, swimmer, head, head, blob, blob)
