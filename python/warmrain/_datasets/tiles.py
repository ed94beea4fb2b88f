"""Cuts an array into blocks of bounded size."""

import itertools
import math
from collections.abc import Hashable, Iterator, Mapping

from .._base.progress import tracked

Sizes = Mapping[Hashable, int]
Tile = dict[Hashable, slice]


def tile_sizes(sizes: Sizes, limit: int, chunks: Sizes | None = None) -> dict[Hashable, int]:
    """A block of at most `limit` cells, longest in the last dimensions, as a file stores them.

    If one of a file's `chunks` fits, it is made of whole ones, so that each is unpacked once.
    """
    sizes = {dim: max(size, 1) for dim, size in sizes.items()}
    block = {dim: min((chunks or {}).get(dim, 1), size) for dim, size in sizes.items()}
    if math.prod(block.values()) > limit:
        return tile_sizes(block, limit)
    for dim in reversed(block):
        needed = math.ceil(sizes[dim] / block[dim])
        pieces = math.ceil(needed / (limit // math.prod(block.values())))
        block[dim] = min(block[dim] * math.ceil(needed / pieces), sizes[dim])
    return block


def tiles(sizes: Sizes, block: Sizes) -> Iterator[Tile]:
    """The blocks in turn. Each advances the progress bar by an equal part."""
    axes = [range(0, sizes[dim], block[dim]) for dim in sizes]
    count = math.prod(map(len, axes))
    for _, corner in zip(tracked(range(count)), itertools.product(*axes), strict=True):
        starts = zip(sizes, corner, strict=True)
        yield {dim: slice(start, min(start + block[dim], sizes[dim])) for dim, start in starts}
