"""Generated examples for the segmenter: a target in three frames, with clutter, look-alikes and a box that is off."""

from copy import copy
from pathlib import Path

import cv2
import numpy as np

from foveate.core import Box, Tile, Window
from foveate.tracker.follow.cues import SIDE, Earlier, Palette, in_crop

from .figures import KINDS, limb, oval, paint, slab

FIELD = 96  # pixels on a frame's side
MASK = SIDE // 2
# In scikit-image's wheel, and all in the public domain or CC0.
PHOTOGRAPHS = (
    "astronaut.png",
    "brick.png",
    "camera.png",
    "chelsea.png",
    "coffee.png",
    "grass.png",
    "gravel.png",
    "rocket.jpg",
)
_TEXTURE = 256
_MIDDLE = complex(FIELD / 2, FIELD / 2)


def fill(picture, corners, colour):
    points = (corners * 16 - (8 + 8j)).view(np.float64).astype(np.int32).reshape(1, -1, 2)
    cv2.fillPoly(picture, points, colour, cv2.LINE_AA, 4)


def clouds(rng):
    """Noise with detail at every scale, of unit spread."""
    slope, stretch = rng.uniform(0, 1.1), rng.choice([1, 1, 3])
    layers = [
        cv2.resize(rng.standard_normal((n, max(n // stretch, 2), 3), np.float32), (_TEXTURE,) * 2) / n**slope
        for n in (4, 8, 16, 32, 64, 128)
    ]
    return sum(layers) / sum(layers).std()


def backdrop(rng, photographs):
    u = rng.uniform
    if u() < 0.3:
        photograph = photographs[rng.integers(len(photographs))]
        side = int(u(0.4, 1) * min(photograph.shape[:2]))
        y, x = (rng.integers(extent - side + 1) for extent in photograph.shape[:2])
        picture = cv2.resize(photograph[y : y + side, x : x + side], (_TEXTURE,) * 2, interpolation=cv2.INTER_AREA)
        return (
            ((picture - [0, 128, 128]) * [u(0.5, 1), u(-1, 1), u(-1, 1)] + paint(rng) * [0.1, 1, 1])
            .clip(0, 255)
            .astype(np.uint8)
        )
    base, variety = paint(rng), u(0.15, 1)
    picture = np.full((_TEXTURE, _TEXTURE, 3), base, np.uint8)
    count, slant = int(np.exp(u(1, 6.8))), np.exp(1j * u(0, np.pi) * (u() < 0.5))
    for size in np.sort(2.5 / u(0.0008, 1, count) ** 0.5)[::-1] * (1 + 40 / count):
        shape = rng.integers(3)
        if shape == 2:
            corners = slab(0, size * u(2, 12), u(0.4, 3)) * slant * rng.choice([1, 1j, np.exp(1j * u(0, 3))])
        else:
            corners = (slab, oval)[shape](0, size * u(0.3, 1.6), size * u(0.3, 1.6)) * slant
        fill(picture, corners + complex(*u(0, _TEXTURE, 2)), (base + variety * (paint(rng) - base)).tolist())
    return (picture + clouds(rng) * np.exp(u(0.5, 3.2)) * [1, 0.2, 0.2]).clip(0, 255).astype(np.uint8)


def warp(texture, origin, turn):
    """The frame in whose middle is `origin` of `texture`; `turn` is the complex step there for one pixel."""
    corner = origin - turn * _MIDDLE
    matrix = np.array([[turn.real, -turn.imag, corner.real], [turn.imag, turn.real, corner.imag]])
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(texture, matrix, (FIELD, FIELD), flags=flags, borderMode=cv2.BORDER_REFLECT)


def bounds(points):
    left, top = points.real.min(), points.imag.min()
    return Box(left - 0.4, top - 0.4, points.real.max() - left + 0.8, points.imag.max() - top + 0.8)


class Thing:
    """A figure with a textured skin, whose box is about `side` pixels each way."""

    def __init__(self, rng, kind, side, skins):
        self.parts, self.angle = kind(rng)
        self.phase, self.scale, self._origin = rng.uniform(0, 7), 1.0, 0j
        box = bounds(np.concatenate([part.corners for part in self.parts if part.boxed]) * np.exp(1j * self.angle) * 99)
        self.scale, self._origin = 99 * side / box.area**0.5, complex(*box.centre) / 99 / np.exp(1j * self.angle)
        self._skin, self._spot = skins[rng.integers(len(skins))], complex(*rng.uniform(0, _TEXTURE, 2))
        self._grain = np.exp(rng.uniform(-2.3, 0))

    def draw(self, picture, place, stride=0.0, turn=1 + 0j, squeeze=1.0):
        """Returns the box, and the share of each pixel, in bytes, that its boxed parts and that all parts cover."""
        layer, masks = picture.copy(), np.zeros((FIELD, FIELD, 3), np.uint8)
        pose, boxed = self.scale * np.exp(1j * self.angle) * turn, []
        for part in self.parts:
            corners = part.corners
            if part.swing:
                corners = part.joint + (corners - part.joint) * np.exp(1j * part.swing * np.sin(self.phase + stride))
            corners = (corners - self._origin) * pose
            corners = corners.real * squeeze + 1j * corners.imag / squeeze + place
            fill(layer, corners, part.colour.tolist())
            fill(masks, corners, (255 * part.boxed, 255, 0))
            boxed += [corners] * part.boxed
        own, whole, _ = cv2.split(masks)
        skin = warp(self._skin, self._spot + (_MIDDLE - place) / turn, 1 / turn)
        cv2.copyTo(cv2.addWeighted(layer, 1, skin, self._grain, -128 * self._grain), whole // 200, layer)
        picture[:] = layer
        self.drawn = boxed
        return bounds(np.concatenate(boxed)), own, whole

    def aged(self, rng):
        """As it may have looked long before: in other light, and showing other sides."""
        change, old, seen = rng.uniform(0, 1), copy(self), {}
        gain, cast = np.exp(change * rng.normal(0, 0.35)), change * rng.normal(0, 1, 3) * [15, 5, 5]
        for part in self.parts:
            colour = (
                paint(rng) if rng.random() < 0.25 * change else part.colour + change * rng.normal(0, 1, 3) * [18, 3, 3]
            )
            seen.setdefault(part.colour.tobytes(), colour * [gain, 1, 1] + cast)
        old.parts = [part._replace(colour=seen[part.colour.tobytes()]) for part in self.parts]
        old._spot += complex(*rng.normal(0, 20 * change, 2))
        return old


class Studio:
    def __init__(self, seed, photograph_folder, backdrops=500):
        self.rng = rng = np.random.default_rng(seed)
        pictures = (cv2.imread(str(Path(photograph_folder, name))) for name in PHOTOGRAPHS)
        photographs = [cv2.cvtColor(picture, cv2.COLOR_BGR2YUV) for picture in pictures]
        self._backdrops = [backdrop(rng, photographs) for _ in range(backdrops)]
        self._skins = [
            (128 + (picture - picture.mean((0, 1))) * [1, 0.5, 0.5] + clouds(rng) * [25, 4, 4])
            .clip(0, 255)
            .astype(np.uint8)
            for picture in self._backdrops[::5]
        ]
        self._noise = rng.standard_normal((3, 4 * FIELD, FIELD), np.float32)

    def shift(self, spread):
        return complex(*self.rng.normal(0, spread, 2))

    def examples(self, count):
        """`count` of (cues, visible mask, edges, whether the target is there), all from one new scene."""
        rng, u = self.rng, self.rng.uniform
        frames, boxes, mask, camera, present, lures = self._scene()
        (first, before, now), loose = self._develop(frames), np.exp(rng.normal(0.03, 0.04, 2))
        fresh = Palette(first, nudged(boxes[0], rng.normal(0, 0.03, 4), loose), 255.0)
        for _ in range(count):
            error = self._error(boxes[2], lures)
            # The recent colours were mostly learnt from boxes that were just as wrong.
            palette, old = (
                copy(fresh),
                nudged(boxes[1], error * (u(0.8, 1.15) if u() < 0.8 - abs(error).max() / 2 else u(0, 0.7)), loose),
            )
            palette.learn(palette.crop(before, old, Earlier(before, old, (0, 0))), old, min(u(0.1, 1.2), 1))
            box = nudged(boxes[2], error, loose)
            seen = camera + self.shift(4 if u() < 0.2 else 0.5)
            earlier = Earlier(before, nudged(boxes[1], error + rng.normal(0, 0.04, 4), loose), (seen.real, seen.imag))
            crop = palette.crop(now, box, earlier if u() < 0.88 else Earlier(now, box, (0, 0)))
            x, y, width, height = crop.region
            across, down = width / MASK, height / MASK
            matrix = np.array([[across, 0, x + across / 2 - 0.5], [0, down, y + down / 2 - 0.5]])
            small = cv2.warpAffine(mask, matrix, (MASK, MASK), flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)
            true = in_crop(crop.region, nudged(boxes[2], np.zeros(4), 1.04))
            yield crop.cues, small, (true.x, true.right, true.y, true.bottom), present

    def _error(self, box, lures):
        """How a tracker's box is off: at random, or by having settled on one of `lures`."""
        rng = self.rng
        error = rng.normal(0, rng.choice([0.05, 0.12, 0.22, 0.35], p=[0.2, 0.35, 0.3, 0.15]), 4) * [0.7, 0.7, 1, 1]
        error[2:] += rng.normal(0, 0.5) * abs(error).max()
        if lures and rng.random() < 0.25:
            lure = lures[rng.integers(len(lures))]
            shift, stretch = np.subtract(lure.centre, box.centre) / box[2:], np.log(np.divide(lure[2:], box[2:]))
            error = 0.3 * error + rng.uniform(0.5, 1) * np.concatenate([shift, stretch])
        if rng.random() < 0.15:  # a forecast that missed
            error[:2] += rng.normal(0, 0.3, 2) * box.area**0.5 / box[2:]
        return error.clip([-0.7, -0.7, -0.9, -0.9], [0.7, 0.7, 0.9, 0.9])

    def _scene(self):
        rng, u = self.rng, self.rng.uniform
        side, kind = u(20, 28), KINDS[rng.integers(len(KINDS))]
        target = Thing(rng, kind, side, self._skins)
        ground, elsewhere = (self._backdrops[index] for index in rng.integers(len(self._backdrops), size=2))
        origin, zoom = complex(*u(0, _TEXTURE, 2)), np.exp(u(-0.6, 0.8)) * 1j ** rng.integers(4)
        camera = self.shift(np.exp(u(-1.5, 2)))
        step = camera + (0 if u() < 0.25 else self.shift(np.exp(u(-0.5, 1.8))))
        if u() < 0.3:  # camouflage
            local, share = warp(ground, origin, zoom).mean((0, 1)), u(0.3, 0.75)
            target.parts = [part._replace(colour=part.colour + share * (local - part.colour)) for part in target.parts]
        frames = [
            warp(elsewhere if u() < 0.4 else ground, origin + self.shift(np.exp(u(0, 4.5))), zoom),
            warp(ground, origin + camera * zoom, zoom * np.exp(self.shift(0.012))),
            warp(ground, origin, zoom),
        ]
        if u() < 0.3:  # water, leaves or parallax
            stirred = warp(ground, origin + (camera + self.shift(4)) * zoom, zoom)
            where = warp(self._skins[rng.integers(len(self._skins))], origin, 0.3 + 0j)[..., 0] > 128
            frames[1][where] = stirred[where]
        places = (_MIDDLE, _MIDDLE - step, _MIDDLE)
        if u() < 0.05:  # a piece of the scenery, with no outline of its own
            frames[0] = warp(ground, origin, zoom * np.exp(self.shift(0.03)))
            stretch, mask = np.exp(rng.normal(0, 0.3)), np.zeros((FIELD, FIELD), np.uint8)
            outlines = [
                slab(place, side / 2 * stretch, side / 2 / stretch) for place in (_MIDDLE, _MIDDLE - camera, _MIDDLE)
            ]
            fill(mask, outlines[2], 255)
            return frames, [bounds(outline) for outline in outlines], mask, camera, True, []
        others = [self._other(target, kind, side, camera, step) for _ in range(rng.choice(4, p=[0.45, 0.3, 0.15, 0.1]))]
        for draw, in_front in others:
            if not in_front:
                draw(frames)
        if u() < 0.3:
            shadow = oval(0, side * u(0.4, 1), side * u(0.1, 0.3)) * np.exp(1j * rng.normal(0, 0.4))
            offset, depth = target.scale * 0.4j * u(0.3, 1.2) + self.shift(side / 4), u(0.2, 0.7)
            for frame, place in zip(frames, places, strict=True):
                shaded = frame.copy()
                fill(shaded, shadow + place + offset, (0, 128, 128))
                cv2.addWeighted(frame, 1 - depth, shaded, depth, 0, frame)
        pose = np.exp(rng.normal(0, 0.1) + 1j * rng.normal(0, 0.8 if u() < 0.3 else 0.1))
        boxes = [target.aged(rng).draw(frames[0], places[0], u(0, 7), pose, np.exp(rng.normal(0, 0.15)))[0]]
        present, agility = u() > 0.16, np.exp(u(-4.5, -1.8) if u() < 0.85 else u(-1.8, -0.7))
        stuck = not present and u() < 0.5  # the box left the target a while ago
        pose = np.exp(agility * complex(rng.normal(0, 0.3), rng.normal(0, 2)))
        canvas = frames[1].copy() if stuck else frames[1]
        boxes.append(target.draw(canvas, places[1], u(0, 1.5), pose, np.exp(rng.normal(0, agility / 2)))[0])
        box, mask, _ = target.draw(frames[2] if present else frames[2].copy(), places[2])
        if stuck:
            boxes[1] = box._replace(x=box.x - camera.real, y=box.y - camera.imag)
        if not present and u() < 0.35:
            stranger, place = Thing(rng, KINDS[rng.integers(len(KINDS))], side, self._skins), _MIDDLE + self.shift(4)
            stranger.draw(frames[2], place)
            if stuck:
                stranger.draw(frames[1], place - camera, 0.5)
        pieces = [bounds(corners) for corners in target.drawn]
        lures = [piece for piece in pieces if 0.12 * box.area < piece.area < 0.8 * box.area]
        lures += [bounds(np.concatenate([*target.drawn, oval(_MIDDLE + self.shift(side / 2), side / 3, side / 3)]))]
        whole = mask.sum()
        for draw, in_front in others:
            if in_front:
                mask = cv2.subtract(mask, draw(frames))
        present = present and mask.sum() > 0.25 * whole
        lures = [boxes[1]._replace(x=boxes[1].x + step.real, y=boxes[1].y + step.imag)] if agility > 0.17 else lures
        return frames, [*boxes, box], mask * np.uint8(present), camera, present, lures

    def _other(self, target, kind, side, camera, step):
        """A function that draws a neighbour or an occluder on the frames, and whether it is in front."""
        rng, u = self.rng, self.rng.uniform
        other = Thing(rng, kind if u() < 0.6 else KINDS[rng.integers(len(KINDS))], side * u(0.7, 1.4), self._skins)
        place = _MIDDLE + side * u(0.5, 1.5) * np.exp(1j * u(0, 7))
        moved, in_front = (camera, camera + self.shift(3), step + self.shift(1))[rng.integers(3)], u() < 0.4
        if u() < 0.25:  # a pole, a wall or a branch
            thick, lean = np.exp(u(-3.2, -0.5)), 3j * np.exp(1j * rng.choice([0, 0, np.pi / 2, u(0, 3)]))
            other.parts = [other.parts[0]._replace(corners=limb(-lean, lean, thick, thick), swing=0.0, boxed=True)]
            other.angle, other.scale, moved, in_front = 0.0, side, camera, True
            place = _MIDDLE + self.shift(side * (0.4 + thick))
        elif u() < 0.25:  # a twin
            other.parts, other.scale, other.angle = target.parts, target.scale, target.angle + rng.normal(0, 0.1)
        from_the_start = u() < 0.3

        def draw(frames):
            if from_the_start:
                other.draw(frames[0], place + (place - _MIDDLE) * u(0, 0.5))
            other.draw(frames[1], place - moved, 0.5)
            return other.draw(frames[2], place)[2]

        return draw, in_front

    def _develop(self, frames):
        """As a camera would: blurred, most of all in colour, dimmed and noisy."""
        rng, u = self.rng, self.rng.uniform
        blur, noise, contrast = np.exp(u(-1.3, 0.5)), np.exp(u(-1, 1.5)), min(np.exp(u(-1.3, 0.7)), 1)
        saturation = 0 if u() < 0.25 else contrast * u(0.5, 1.2)
        for frame, flicker in zip(frames, (0.12, 0.02, 0), strict=True):
            if not flicker and u() < 0.1:  # a jerk
                frame = cv2.blur(frame, (5, 1) if u() < 0.6 else (1, 5))
            planes = cv2.split(frame.astype(np.float32))
            grain = self._noise[:, rng.integers(3 * FIELD) :][:, :FIELD] * np.float32(noise)
            grey = cv2.GaussianBlur(planes[0], (0, 0), blur) * np.float32(contrast * np.exp(rng.normal(0, flicker)))
            chroma = [cv2.GaussianBlur(planes[i] - 128 + 2 * grain[i], (0, 0), 1.6 * blur) for i in (1, 2)]
            yield Tile(Window(0, 0, FIELD, FIELD), grey + grain[0], np.stack(chroma) * np.float32(saturation))


def nudged(box, error, loose):
    """`error` is the shift across and down as fractions of the box, then the logarithms of its stretch."""
    (x, y), (width, height) = box.centre, np.exp(error[2:]) * loose * box[2:]
    return Box.around(x + error[0] * box.width, y + error[1] * box.height, width, height)
