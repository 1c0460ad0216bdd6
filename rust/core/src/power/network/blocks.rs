//! Sparse `L D Lᵀ` of a symmetric matrix of `N` by `N` blocks that has the shape of a grid.

use std::array::from_fn;

use super::pattern::Pattern;
use super::pivots::{Block, Pivot, dot};

pub struct BlockMatrix<const N: usize, P> {
    pattern: Pattern,
    /// The blocks under the diagonal; once factorised, those of `L`.
    below: Vec<Block<N>>,
    diagonal: Vec<Block<N>>,
    /// Once factorised, those of `D`.
    pivots: Vec<P>,
}

impl<const N: usize, P: Pivot<N>> BlockMatrix<N, P> {
    const ZERO: Block<N> = [[0.0; N]; N];

    /// Room for blocks between the `linked` pairs of nodes, and for those that elimination adds.
    pub fn new(size: usize, linked: impl Iterator<Item = (usize, usize)>) -> Self {
        let pattern = Pattern::new(size, linked);
        let (below, diagonal) = (vec![Self::ZERO; pattern.rows.len()], vec![Self::ZERO; size]);
        Self { pattern, below, diagonal, pivots: Vec::with_capacity(size) }
    }

    pub fn clear(&mut self) {
        self.below.fill(Self::ZERO);
        self.diagonal.fill(Self::ZERO);
    }

    /// Adds to one figure and to its mirror image. Row `N * node + k` is row `k` of that node's blocks.
    #[inline]
    pub fn add(&mut self, i: usize, j: usize, value: f64) {
        let (row, column) = (i.max(j), i.min(j));
        let block = if row / N == column / N {
            &mut self.diagonal[row / N]
        } else {
            &mut self.below[self.pattern.entry(row / N, column / N)]
        };
        block[row % N][column % N] += value;
    }

    pub fn add_at_bus(&mut self, bus: usize, block: Block<N>) {
        add(&mut self.diagonal[bus], 1.0, block);
    }

    /// Adds a symmetric block at two linked buses, and subtracts it between them.
    pub fn add_link(&mut self, a: usize, b: usize, block: Block<N>) {
        if a != b {
            add(&mut self.below[self.pattern.entry(a, b)], -1.0, block);
            self.add_at_bus(a, block);
            self.add_at_bus(b, block);
        }
    }

    /// A singular matrix leaves figures that are not finite.
    pub fn factorise(&mut self) {
        let mut undivided: Vec<Block<N>> = Vec::new();
        self.pivots.clear();
        for node in 0..self.diagonal.len() {
            let (pivot, entries) = (P::new(&self.diagonal[node]), self.pattern.column(node));
            let (earlier, later) = self.below.split_at_mut(entries.end);
            let column = &mut earlier[entries.start..];
            undivided.clear();
            for block in column.iter_mut() {
                let reduced = from_fn(|row| pivot.reduce(block[row]));
                *block = from_fn(|row| pivot.divide(reduced[row]));
                undivided.push(reduced);
            }
            for (k, (entry, right)) in entries.clone().zip(&undivided).enumerate() {
                add(&mut self.diagonal[self.pattern.rows[entry]], -1.0, times_transposed(&column[k], right));
                for (target, left) in self.pattern.updates(entry, entries.end).zip(&column[k + 1..]) {
                    add(&mut later[target - entries.end], -1.0, times_transposed(left, right));
                }
            }
            self.pivots.push(pivot);
        }
    }

    pub fn pivots(&self) -> &[P] {
        &self.pivots
    }

    /// Replaces the right-hand side by the solution.
    pub fn solve(&self, nodes: &mut [[f64; N]]) {
        let column = |node: usize| {
            let entries = self.pattern.column(node);
            self.pattern.rows[entries.clone()].iter().zip(&self.below[entries])
        };
        for (node, pivot) in self.pivots.iter().enumerate() {
            let own = pivot.reduce(nodes[node]);
            for (&row, block) in column(node) {
                nodes[row] = from_fn(|k| nodes[row][k] - dot(&block[k], &own));
            }
            nodes[node] = pivot.divide(own);
        }
        for (node, pivot) in self.pivots.iter().enumerate().rev() {
            let own = column(node).fold(nodes[node], |own, (&row, block)| {
                from_fn(|k| (0..N).fold(own[k], |rest, i| rest - block[i][k] * nodes[row][i]))
            });
            nodes[node] = pivot.restore(own);
        }
    }
}

#[inline(always)]
fn add<const N: usize>(sum: &mut Block<N>, sign: f64, block: Block<N>) {
    sum.as_flattened_mut().iter_mut().zip(block.as_flattened()).for_each(|(sum, term)| *sum += sign * term);
}

/// `left rightᵀ`.
#[inline(always)]
fn times_transposed<const N: usize>(left: &Block<N>, right: &Block<N>) -> Block<N> {
    from_fn(|i| from_fn(|j| dot(&left[i], &right[j])))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::power::network::pivots::{Diagonalised, Inverse};
    use crate::random::Rng;

    #[test]
    fn a_solution_reproduces_its_right_hand_side() {
        let (rng, size) = (&mut Rng::new(1), 40);
        let links: Vec<_> = (0..90)
            .map(|k| (k % size, rng.below(size), rng.between(1.0, 9.0), rng.between(0.0, 5.0)))
            .collect();
        let solution: Vec<_> = (0..size).map(|_| [rng.between(-1.0, 1.0), rng.between(-1.0, 1.0)]).collect();
        let mut matrix = BlockMatrix::<2, Inverse>::new(size, links.iter().map(|link| (link.0, link.1)));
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

    #[test]
    fn a_kkt_matrix_with_zeros_on_its_diagonal_is_solved_and_keeps_its_inertia() {
        let (rng, size) = (&mut Rng::new(2), 12);
        let links: Vec<_> = (1..size).flat_map(|node| [(node, node - 1), (node, node / 3)]).collect();
        let mut entries = Vec::new();
        for first in (0..4 * size).step_by(4) {
            entries.extend([(first, first, 1e-9), (first + 2, first, 30.0), (first + 3, first + 1, -20.0)]);
        }
        for (a, b) in &links {
            entries.push((4 * a + 2 + rng.below(2), 4 * b + rng.below(2), rng.between(-1.0, 1.0)));
            entries.push((4 * a + rng.below(2), 4 * b + rng.below(2), rng.between(-1.0, 1.0)));
        }
        let solution: Vec<_> = (0..4 * size).map(|_| rng.between(-1.0, 1.0)).collect();
        let mut matrix = BlockMatrix::<4, Diagonalised>::new(size, links.into_iter());
        let mut right = vec![[0.0; 4]; size];
        for (i, j, value) in entries {
            matrix.add(i, j, value);
            right.as_flattened_mut()[i] += value * solution[j];
            right.as_flattened_mut()[j] += if i == j { 0.0 } else { value * solution[i] };
        }
        matrix.factorise();
        matrix.solve(&mut right);
        assert!(right.as_flattened().iter().zip(&solution).all(|(a, b)| (a - b).abs() < 1e-12));
        assert_eq!(matrix.pivots().iter().map(Diagonalised::negative_eigenvalues).sum::<usize>(), 2 * size);
    }
}
