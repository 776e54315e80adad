//! Cuts matrices into blocks that fit a local store, each contiguous so that it is one transfer.

/// The edge of a tile of the product, and the depth of one step, from largest to smallest. A larger tile
/// does more arithmetic for each byte moved. The published Cell program used 64 by 64.
const SHAPES: [(usize, usize); 6] = [(128, 32), (64, 64), (64, 32), (64, 16), (32, 32), (16, 16)];

/// Blocks are padded with zeros where the sizes do not divide.
#[derive(Clone, Copy)]
pub struct Tiling {
    pub edge: usize,
    pub depth: usize,
    /// Tiles down and across the product, and steps for each.
    pub down: usize,
    pub across: usize,
    pub steps: usize,
}

impl Tiling {
    /// The largest tiles for an `[m, k, n]` product that fit `room` and give all `workers` some work.
    pub fn choose([m, k, n]: [usize; 3], room: usize, workers: usize) -> Self {
        let tiling = |(edge, depth): (usize, usize)| Self {
            edge,
            depth,
            down: m.div_ceil(edge),
            across: n.div_ceil(edge),
            steps: k.div_ceil(depth),
        };
        let suits = |tiling: &Self| {
            let fits = (tiling.tile() + 2 * tiling.block()) * size_of::<f32>() <= room;
            let plenty = m.min(n) >= 512 && tiling.tiles() / 2 >= workers;
            fits && tiling.edge / 2 < m.min(n) && (tiling.edge <= 64 || plenty)
        };
        SHAPES.into_iter().map(tiling).find(suits).unwrap_or(tiling(SHAPES[SHAPES.len() - 1]))
    }

    /// Elements in a tile of the product.
    pub fn tile(self) -> usize {
        self.edge * self.edge
    }

    /// Elements in a block of either factor.
    pub fn block(self) -> usize {
        self.edge * self.depth
    }

    pub fn tiles(self) -> usize {
        self.down.saturating_mul(self.across)
    }

    /// Elements in the left factor, the right one and the product, with their padding.
    pub fn lengths(self) -> [usize; 3] {
        let strip = self.steps.saturating_mul(self.block());
        [
            strip.saturating_mul(self.down),
            strip.saturating_mul(self.across),
            self.tiles().saturating_mul(self.tile()),
        ]
    }

    /// Where the blocks of the left and right factor for one step of one tile start, in elements.
    pub fn blocks(self, tile: usize, step: usize) -> [usize; 2] {
        [tile / self.across, tile % self.across].map(|strip| (strip * self.steps + step) * self.block())
    }
}
