"""Things that change a picture and are nobody. Each maker takes a strength, 1 being usual, and a seed."""

import math

import cv2
import numpy as np

ONSET_S = 3.5  # when sudden nuisances strike: a visitor who entered at 2 s is then well in view


def _axes(picture):
    height, width = picture.shape[:2]
    return np.linspace(0, 1, width, dtype=np.float32)[None], np.linspace(0, 1, height, dtype=np.float32)[:, None]


def _lit(picture, gain):
    gain = np.ascontiguousarray(np.broadcast_to(gain, picture.shape[:2]), np.float32)
    return picture * cv2.merge([gain] * 3)


def _dice(seed, time):
    return np.random.default_rng((seed, round(time * 1000)))


def switch(strength=1.0, seed=0):
    return lambda picture, time: picture * 0.35**strength if ONSET_S <= time < ONSET_S + 2.5 else picture


def fade(strength=1.0, seed=0):
    return lambda picture, time: picture * float(np.interp(time, (2, 5), (1, 0.25**strength)))


def lamp(strength=1.0, seed=0):
    """A warm lamp comes on over half of a dim scene; with an odd seed its edge is hard."""

    def apply(picture, time):
        if time < ONSET_S:
            return picture * 0.4
        x, y = _axes(picture)
        reach = np.clip((0.5 - x + 0.3 * (y - 0.5)) / (0.01 if seed % 2 else 0.2) + 0.5, 0, 1)
        return picture * cv2.merge([0.4 + reach * strength * warmth for warmth in (0.65, 0.55, 0.4)])

    return apply


def flicker(strength=1.0, seed=0):
    def apply(picture, time):
        phase = 2 * math.pi * ((2.3 + seed % 3) * _axes(picture)[1] + 3.7 * time)
        return _lit(picture, 1 + 0.12 * strength * np.sin(phase))

    return apply


def night(strength=1.0, seed=0):
    def apply(picture, time):
        return picture * 0.15 + _dice(seed, time).standard_normal(picture.shape, np.float32) * (4 * strength)

    return apply


def infrared(strength=1.0, seed=0):
    """Colour goes, plants turn pale, and the camera's own lamp lights the middle."""

    def apply(picture, time):
        if time < ONSET_S:
            return picture
        x, y = _axes(picture)
        red, green, blue = cv2.split(picture)
        grey = (
            255 * np.clip((0.4 * red + 0.6 * green + strength * np.maximum(green - blue, 0) * 0.7) / 255, 0, 1) ** 0.7
        )
        return cv2.merge([grey * (1 - 0.9 * ((x - 0.5) ** 2 + (y - 0.5) ** 2))] * 3)

    return apply


def cloud(strength=1.0, seed=0):
    sky = cv2.resize(np.random.default_rng(seed).normal(size=(4, 20)), (800, 120), interpolation=cv2.INTER_CUBIC)
    shade = (1 - 0.4 * strength * (0.5 + 0.5 * np.tanh(1.5 * sky))).astype(np.float32)

    def apply(picture, time):
        drift = np.float32([[1, 0, -20 * time], [0, 1, 0]])
        overhead = cv2.warpAffine(shade, drift, (160, 120), borderMode=cv2.BORDER_REFLECT)
        return _lit(picture, cv2.resize(overhead, picture.shape[1::-1]))

    return apply


def rain(strength=1.0, seed=0):
    """Streaks that are new in each frame; with an odd seed, drops that fall slowly enough to be seen again."""

    def apply(picture, time):
        height, width = picture.shape[:2]
        drops = _dice(seed, 0 if seed % 2 else time).random((round(90 * strength), 3))
        streaks = np.zeros((height, width), np.uint8)
        for x, y, length in drops if time > 1 else ():
            x, y, length = (
                (x + 0.2 * time) % 1 * width,
                (y + (1 + length) * time) % 1 * height,
                (1 + length) * height / 25,
            )
            cv2.line(streaks, (int(x), int(y)), (int(x + length / 6), int(y + length)), 255, max(height // 280, 1))
        return picture + _lit(235 - picture, streaks / np.float32(500))

    return apply


def insects(strength=1.0, seed=0):
    """A blurred moth that loops in front of the lens, and a sharp fly that darts about."""

    def apply(picture, time):
        height, width = picture.shape[:2]
        x, y = _axes(picture)
        if 1 < time % 4 < 3:
            across = (x - 0.5 - 0.35 * math.sin(1.3 * time + seed) - 0.02 * math.sin(17 * time)) / (0.04 * strength)
            down = (y - 0.4 - 0.25 * math.sin(2.1 * time + 2 * seed)) / (0.04 * strength)
            picture = picture + _lit(
                255 - picture, np.exp(-np.minimum(across**2, 20)) * np.exp(-np.minimum(down**2, 20))
            )
        fly = int(width * (0.5 + 0.4 * math.sin(3 * time))), int(height * (0.5 + 0.4 * math.sin(4.3 * time + seed)))
        return cv2.circle(picture, fly, max(round(height * 0.008 * strength), 1), (20, 20, 20), -1)

    return apply


def clock(strength=1.0, seed=0):
    def apply(picture, time):
        height = picture.shape[0]
        text = "2031-12-31 23:59:5" if time < 5 else "2032-01-01 00:00:0"
        text += f"{(time + 5) % 10:.{1 + seed % 2}f}"
        scale, place = height / 620 * strength, (height // 40, round(height * 0.07 * strength))
        ink = cv2.putText(np.zeros(picture.shape[:2], np.uint8), text, place, 0, scale, 255, max(round(2 * scale), 1))
        picture[ink > 127] = 255
        return picture

    return apply


def shake(strength=1.0, seed=0):
    """From the first frame if the seed is odd."""

    def apply(picture, time):
        if time < 1 and not seed % 2:
            return picture
        height, width = picture.shape[:2]
        across, down, turn = _dice(seed, time).normal(size=3) * strength
        move = cv2.getRotationMatrix2D((width / 2, height / 2), 0.05 * turn, 1)
        move[:, 2] += across * height / 190, down * height / 190
        return cv2.warpAffine(picture, move, (width, height), borderMode=cv2.BORDER_REFLECT)

    return apply


def foliage(strength=1.0, seed=0):
    """A bush in the right third, with a gust at the onset."""
    leaves = np.random.default_rng(seed).random((160, 4))

    def apply(picture, time):
        height, width = picture.shape[:2]
        wind = strength * (0.006 + 0.02 * math.exp(-((time - ONSET_S - 1) ** 2)))
        for x, y, tone, phase in leaves:
            sway = wind * (1.3 - y) * (math.sin(3.1 * time + 2 * x) + 0.5 * math.sin(7.3 * time + 6 * phase))
            centre = round((0.65 + 0.28 * x + sway) * width * 16), round((0.08 + 0.45 * y) * height * 16)
            cv2.circle(
                picture, centre, round(height * 0.3), (20 + 70 * tone, 50 + 110 * tone, 20 + 30 * tone), -1, 8, 4
            )
        return picture

    return apply


def water(strength=1.0, seed=0):
    """Waves that travel across the bottom quarter, with glints."""

    def apply(picture, time):
        top = picture.shape[0] * 3 // 4
        x, y = _axes(picture)
        waves = np.sin(40 * x + 90 * y[top:] - 5 * time + seed) + np.sin(23 * x - 140 * y[top:] + 3.3 * time)
        tone = 1 + 0.15 * strength * waves + (waves > 1.85)
        picture[top:] = cv2.merge([tone * level for level in (70, 100, 130)]).astype(np.float32)
        return picture

    return apply


def covered(start, end, level):
    """A hand (a dark level) or a torch (a bright one) at the lens: only a blur of the scene gets through."""

    def apply(picture, time):
        if not start <= time < end:
            return picture
        blur = cv2.resize(cv2.resize(picture, (4, 3), interpolation=cv2.INTER_AREA), picture.shape[1::-1])
        return level + 0.08 * blur + _dice(0, time).standard_normal(picture.shape, np.float32)

    return apply


def post(picture, time):
    """Something in front of the path, wider than a walker."""
    height, width = picture.shape[:2]
    return cv2.rectangle(picture, (int(width * 0.46), 0), (int(width * 0.54), height), (120, 110, 100), -1)


EFFECTS = (switch, fade, lamp, flicker, night, infrared, cloud, rain, insects, clock, shake)
SCENERY = (foliage, water)


def staged(maker, strength=1.0, seed=0):
    """The arguments that put a nuisance on a Stage."""
    return {"scenery" if maker in SCENERY else "effects": (maker(strength, seed),)}
