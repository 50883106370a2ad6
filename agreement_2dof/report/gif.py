"""Frames as a small animated GIF: one palette, and of each frame only the pixels that changed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from matplotlib.colors import to_rgb
from PIL import Image

from ..arrays import Array
from ..recording.outputs import PathLike

#: Milliseconds of each frame. A GIF counts in tens.
_FRAME_MS = 80
#: Milliseconds for which the last frame is held, before the loop begins again.
_HOLD_MS = 2500
#: Shades from white to each colour, for smooth edges. More would look no better, and pack worse.
_TINTS = 5
#: Shades from white to black, which text needs more of.
_GREYS = 16


def write_gif(frames: Iterable[Array], colours: Sequence[str], path: PathLike) -> None:
    """Write a GIF that loops, and holds its last frame.

    Args:
        frames: At least one, each of bytes as ``(height, width, 4)``. Each is read before the next
            is asked for, so they may share a buffer.
        colours: Up to 47, which the frames are drawn in on white, beside greys.
        path: The file.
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
    shares = np.linspace(0, 1, _TINTS + 1)[1:, None]
    tints = [1 + shares * (np.array(to_rgb(colour)) - 1) for colour in colours]
    greys = np.linspace(1, 0, _GREYS)[:, None].repeat(3, axis=1)
    return np.unique((255 * np.vstack([greys, *tints])).round().astype(int), axis=0)


def _differences(frames: Iterable[Array], palette: Array) -> Iterator[Image.Image]:
    """Yield each frame with the index past the palette, which is clear, for unchanged pixels."""
    clear = len(palette)
    # Pillow compares frames by colour, so the transparent index gets one that no other has.
    table = [*palette.ravel().tolist(), 255, 0, 254]
    before = shown = None
    for frame in frames:
        pixels = np.ascontiguousarray(frame).view(np.uint32)[:, :, 0].copy()
        if before is None or shown is None:
            before, shown = ~pixels, np.full(pixels.shape, clear, np.uint8)
        changed, indices = pixels != before, shown.copy()
        indices[changed] = _nearest(pixels[changed], palette)
        data = np.where(indices == shown, clear, indices).astype(np.uint8).tobytes()
        image = Image.frombytes("P", pixels.shape[::-1], data)
        image.putpalette(table)
        before, shown = pixels, indices
        yield image


def _nearest(pixels: Array, palette: Array) -> Array:
    distinct, which = np.unique(pixels, return_inverse=True)
    rgb = distinct.view(np.uint8).reshape(-1, 4)[:, :3].astype(int)
    return ((palette**2).sum(axis=1) - 2 * rgb @ palette.T).argmin(axis=1)[which]
