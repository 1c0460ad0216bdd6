//! Sparse `L D Lᵀ` of a symmetric matrix of two-by-two blocks that has the shape of a grid.
//!
//! Buses are eliminated in the order of their numbers, without pivoting, so the shape is worked out once.

/// Row by row.
pub type Block = [[f64; 2]; 2];

pub struct BlockMatrix {
    /// Where each bus's column begins in `rows` and `below`.
    starts: Vec<usize>,
    rows: Vec<usize>,
    /// The blocks under the diagonal; once factorised, those of `L`.
    below: Vec<Block>,
    /// Once factorised, the inverses of `D`.
    diagonal: Vec<Block>,
}

impl BlockMatrix {
    /// Room for blocks between the `linked` pairs of buses, and for those that elimination adds.
    pub fn new(size: usize, linked: impl Iterator<Item = (usize, usize)>) -> Self {
        let mut columns = vec![Vec::new(); size];
        linked.filter(|(a, b)| a != b).for_each(|(a, b)| columns[a.min(b)].push(a.max(b)));
        let (mut starts, mut rows) = (vec![0], Vec::new());
        for bus in 0..size {
            let mut column = std::mem::take(&mut columns[bus]);
            column.sort_unstable();
            column.dedup();
            if let Some((&parent, rest)) = column.split_first() {
                columns[parent].extend(rest);
            }
            rows.extend(column);
            starts.push(rows.len());
        }
        Self {
            starts,
            below: vec![Block::default(); rows.len()],
            rows,
            diagonal: vec![Block::default(); size],
        }
    }

    pub fn clear(&mut self) {
        self.below.fill(Block::default());
        self.diagonal.fill(Block::default());
    }

    pub fn add_at_bus(&mut self, bus: usize, block: Block) {
        add(&mut self.diagonal[bus], 1.0, block);
    }

    /// Adds a symmetric block at two linked buses, and subtracts it between them.
    pub fn add_link(&mut self, a: usize, b: usize, block: Block) {
        let first = self.starts[a.min(b)];
        if let Ok(at) = self.rows[first..self.starts[a.min(b) + 1]].binary_search(&a.max(b)) {
            add(&mut self.below[first + at], -1.0, block);
            self.add_at_bus(a, block);
            self.add_at_bus(b, block);
        }
    }

    /// A singular matrix leaves figures that are not finite.
    pub fn factorise(&mut self) {
        let mut unscaled = Vec::new();
        for bus in 0..self.diagonal.len() {
            let [[a, _], [b, c]] = self.diagonal[bus];
            let scale = 1.0 / (a * c - b * b);
            let inverse = [[c * scale, -b * scale], [-b * scale, a * scale]];
            self.diagonal[bus] = inverse;
            let (first, end) = (self.starts[bus], self.starts[bus + 1]);
            let (earlier, later) = self.below.split_at_mut(end);
            let (column, rows) = (&mut earlier[first..], &self.rows[first..end]);
            unscaled.clear();
            unscaled.extend(
                column.iter_mut().map(|block| std::mem::replace(block, times_transposed(*block, inverse))),
            );
            for (k, (&target, &right)) in rows.iter().zip(&unscaled).enumerate() {
                add(&mut self.diagonal[target], -1.0, times_transposed(column[k], right));
                let mut at = self.starts[target];
                for (&row, &left) in rows[k + 1..].iter().zip(&column[k + 1..]) {
                    while self.rows[at] < row {
                        at += 1;
                    }
                    add(&mut later[at - end], -1.0, times_transposed(left, right));
                }
            }
        }
    }

    /// Replaces the right-hand side by the solution.
    pub fn solve(&self, pairs: &mut [[f64; 2]]) {
        let column = |bus: usize| {
            let range = self.starts[bus]..self.starts[bus + 1];
            self.rows[range.clone()].iter().zip(&self.below[range])
        };
        for bus in 0..pairs.len() {
            let [x, y] = pairs[bus];
            for (&row, [top, bottom]) in column(bus) {
                pairs[row][0] -= top[0] * x + top[1] * y;
                pairs[row][1] -= bottom[0] * x + bottom[1] * y;
            }
            pairs[bus] = self.diagonal[bus].map(|row| row[0] * x + row[1] * y);
        }
        for bus in (0..pairs.len()).rev() {
            pairs[bus] = column(bus).fold(pairs[bus], |own, (&row, [top, bottom])| {
                let [x, y] = pairs[row];
                [own[0] - top[0] * x - bottom[0] * y, own[1] - top[1] * x - bottom[1] * y]
            });
        }
    }
}

fn add(sum: &mut Block, sign: f64, block: Block) {
    sum.as_flattened_mut().iter_mut().zip(block.as_flattened()).for_each(|(sum, term)| *sum += sign * term);
}

/// `left rightᵀ`.
fn times_transposed(left: Block, right: Block) -> Block {
    left.map(|row| right.map(|other| row[0] * other[0] + row[1] * other[1]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Rng;

    #[test]
    fn a_solution_reproduces_its_right_hand_side() {
        let (rng, size) = (&mut Rng::new(1), 40);
        let links: Vec<_> = (0..90)
            .map(|k| (k % size, rng.below(size), rng.between(1.0, 9.0), rng.between(0.0, 5.0)))
            .collect();
        let solution: Vec<_> = (0..size).map(|_| [rng.between(-1.0, 1.0), rng.between(-1.0, 1.0)]).collect();
        let mut matrix = BlockMatrix::new(size, links.iter().map(|link| (link.0, link.1)));
        (0..size).for_each(|bus| matrix.add_at_bus(bus, [[0.5, 0.0], [0.0, -2.0]]));
        let mut pairs: Vec<_> = solution.iter().map(|[x, y]| [0.5 * x, -2.0 * y]).collect();
        for &(from, to, b, weight) in &links {
            matrix.add_link(from, to, [[weight, b], [b, 0.0]]);
            let [x, y] = [0, 1].map(|k| solution[from][k] - solution[to][k]);
            for (bus, sign) in [(from, 1.0), (to, -1.0)] {
                pairs[bus] = [pairs[bus][0] + sign * (weight * x + b * y), pairs[bus][1] + sign * b * x];
            }
        }
        matrix.factorise();
        matrix.solve(&mut pairs);
        assert!(pairs.as_flattened().iter().zip(solution.as_flattened()).all(|(a, b)| (a - b).abs() < 1e-11));
    }
}
