"""Work on a large dense matrix in blocks of rows, on two threads."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

# A block of 4 MB stays in the processor's cache.
BLOCK_CELLS = 500_000
# With fewer blocks, starting threads costs more than it saves.
_LEAST_BLOCKS_FOR_THREADS = 16


def for_each_block(work: Callable[[slice], object], height: int, width: int) -> None:
    """Call `work` with each slice of rows of a `height` × `width` matrix.

    The slices do not depend on whether threads are used, so neither do the results.
    """
    step = max(1, BLOCK_CELLS // max(width, 1))
    blocks = [slice(first, first + step) for first in range(0, height, step)]
    if len(blocks) < _LEAST_BLOCKS_FOR_THREADS:
        list(map(work, blocks))
        return
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(work, blocks))
