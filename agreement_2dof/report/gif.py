"""Writes a small animated GIF, with one palette and only the changed pixels of each frame."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from matplotlib.colors import to_rgb
from PIL import Image

from ..arrays import Array
from ..recording.outputs import PathLike

#: Duration of a frame, ms. A GIF's resolution is 10 ms.
_FRAME_MS = 80
#: Duration of the last frame before the loop restarts, ms.
_HOLD_MS = 2500
#: Number of shades from white to each colour, for smooth edges. More would look no better, and
#: compress worse.
_TINTS = 5
#: Number of shades from white to black. Text needs more shades than lines do.
_GREYS = 16


def write_gif(frames: Iterable[Array], colours: Sequence[str], path: PathLike) -> None:
    """Write a GIF that loops, and holds its last frame.

    Args:
        frames: One or more RGBA images, as ``(height, width, 4)`` bytes. Each is read before the
            next is requested, so they may share a buffer.
        colours: The colours that the frames use on white, besides greys. At most 47.
    """
    palette = _palette(colours)
    first, *rest = _differences(frames, palette)
    first.save(
        path,
        "GIF",
        save_all=True,
        append_images=rest,
        duration=[_FRAME_MS] * len(rest) + [_HOLD_MS] if rest else _HOLD_MS,
        loop=0,
        disposal=1,  # each frame is drawn over the one before
        transparency=len(palette),
        optimize=False,
    )


def _palette(colours: Sequence[str]) -> Array:
    strengths = np.linspace(0, 1, _TINTS + 1)[1:, None]
    tints = [1 + strengths * (np.array(to_rgb(colour)) - 1) for colour in colours]
    greys = np.linspace(1, 0, _GREYS)[:, None].repeat(3, axis=1)
    return np.unique((255 * np.vstack([greys, *tints])).round().astype(int), axis=0)


def _differences(frames: Iterable[Array], palette: Array) -> Iterator[Image.Image]:
    """Yield each frame as a palette image in which the unchanged pixels are transparent."""
    transparent = len(palette)
    # Pillow compares frames by colour, so the transparent index gets a colour of its own.
    table = [*palette.ravel().tolist(), 255, 0, 254]
    before = shown = None
    for frame in frames:
        pixels = np.ascontiguousarray(frame).view(np.uint32)[:, :, 0].copy()
        if before is None or shown is None:
            before = ~pixels
            shown = np.full(pixels.shape, transparent, np.uint8)
        changed = pixels != before
        indices = shown.copy()
        indices[changed] = _nearest(pixels[changed], palette)
        data = np.where(indices == shown, transparent, indices).astype(np.uint8).tobytes()
        image = Image.frombytes("P", pixels.shape[::-1], data)
        image.putpalette(table)
        before = pixels
        shown = indices
        yield image


def _nearest(pixels: Array, palette: Array) -> Array:
    distinct, which = np.unique(pixels, return_inverse=True)
    rgb = distinct.view(np.uint8).reshape(-1, 4)[:, :3].astype(int)
    return ((palette**2).sum(axis=1) - 2 * rgb @ palette.T).argmin(axis=1)[which]
