"""The raw block buffer between the loop's ticks and the analysis, whose every push has a fixed cost."""

import numpy as np

from holter.model.stream import Block


class Batch:
    def __init__(self) -> None:
        self.samples = 0
        self._blocks: list[Block] = []

    def add(self, block: Block) -> None:
        self._blocks.append(block)
        self.samples += len(block.counts)

    def take(self) -> Block:
        """Everything added since the last call, which must not be nothing."""
        blocks, self._blocks, self.samples = self._blocks, [], 0
        if len(blocks) == 1:
            return blocks[0]
        return Block(blocks[0].start, np.concatenate([block.counts for block in blocks]))
