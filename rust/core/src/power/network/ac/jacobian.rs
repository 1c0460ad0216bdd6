//! Sparse `L U` of four power-flow Jacobians at once, one in each lane, with a two-by-two block for each bus.

use std::sync::Arc;

use bytemuck::cast_slice_mut;

use crate::math::{Lanes, Pack, Simd};
use crate::power::network::pattern::Pattern;

/// The rows P and Q, by the columns angle and relative magnitude.
pub type Block<S> = [[Lanes<S>; 2]; 2];

struct Shape {
    pattern: Pattern,
    /// All of [`Pattern::updates`], in the order of the elimination.
    updates: Vec<u32>,
}

#[derive(Clone)]
pub struct Jacobian {
    shape: Arc<Shape>,
    /// Those on the diagonal, and then for each entry of the pattern the one below it and its mirror image.
    blocks: Vec<[Pack; 4]>,
}

impl Jacobian {
    pub fn new(pattern: Pattern) -> Self {
        let mut updates = Vec::new();
        for bus in 0..pattern.size() {
            for entry in pattern.column(bus) {
                updates.extend(pattern.updates(entry, pattern.column(bus).end).map(|target| target as u32));
            }
        }
        let blocks = vec![Default::default(); pattern.size() + 2 * pattern.rows.len()];
        Self { shape: Arc::new(Shape { pattern, updates }), blocks }
    }

    /// Where the block between two different buses is kept. A bus's own is kept at its number.
    pub fn place(&self, row: usize, column: usize) -> usize {
        self.shape.pattern.size() + 2 * self.shape.pattern.entry(row, column) + usize::from(row < column)
    }

    #[inline(always)]
    pub fn cleared<S: Simd>(&mut self) -> &mut [Block<S>] {
        self.blocks.fill(Default::default());
        cast_slice_mut(&mut self.blocks)
    }

    /// Replaces the right-hand side by the solution, and uses up the matrix.
    #[inline(always)]
    pub fn solve<S: Simd>(&mut self, right: &mut [[Lanes<S>; 2]]) {
        let Shape { pattern, updates } = &*self.shape;
        let (diagonal, beside) = self.blocks.split_at_mut(pattern.size());
        let diagonal: &mut [Block<S>] = cast_slice_mut(diagonal);
        let beside: &mut [[Block<S>; 2]] = cast_slice_mut(beside);
        let mut updates = updates.iter();
        for bus in 0..diagonal.len() {
            let (inverse, entries) = (inverse(&diagonal[bus]), pattern.column(bus));
            let (earlier, later) = beside.split_at_mut(entries.end);
            let column = &mut earlier[entries.start..];
            let own = apply(&inverse, right[bus]);
            right[bus] = own;
            for [_, upper] in column.iter_mut() {
                *upper = product(&inverse, upper);
            }
            for (k, (&row, [lower, upper])) in pattern.rows[entries.clone()].iter().zip(&*column).enumerate()
            {
                right[row] = less(right[row], apply(lower, own));
                subtract_product(&mut diagonal[row], lower, upper);
                for ([other_lower, other_upper], &target) in column[k + 1..].iter().zip(&mut updates) {
                    let [below, above] = &mut later[target as usize - entries.end];
                    subtract_product(below, other_lower, upper);
                    subtract_product(above, lower, other_upper);
                }
            }
        }
        for bus in (0..diagonal.len()).rev() {
            for entry in pattern.column(bus) {
                right[bus] = less(right[bus], apply(&beside[entry][1], right[pattern.rows[entry]]));
            }
        }
    }
}

#[inline(always)]
fn inverse<S: Simd>(&[[a, b], [c, d]]: &Block<S>) -> Block<S> {
    let scale = 1.0 / (a * d - b * c);
    [[d * scale, -b * scale], [-c * scale, a * scale]]
}

#[inline(always)]
fn apply<S: Simd>(&[[a, b], [c, d]]: &Block<S>, [x, y]: [Lanes<S>; 2]) -> [Lanes<S>; 2] {
    [a * x + b * y, c * x + d * y]
}

#[inline(always)]
fn less<S: Simd>(a: [Lanes<S>; 2], b: [Lanes<S>; 2]) -> [Lanes<S>; 2] {
    [a[0] - b[0], a[1] - b[1]]
}

#[inline(always)]
fn product<S: Simd>(left: &Block<S>, &[[a, b], [c, d]]: &Block<S>) -> Block<S> {
    let transposed = [[a, c], [b, d]];
    [apply(&transposed, left[0]), apply(&transposed, left[1])]
}

#[inline(always)]
fn subtract_product<S: Simd>(target: &mut Block<S>, left: &Block<S>, right: &Block<S>) {
    let product = product(left, right);
    *target = [less(target[0], product[0]), less(target[1], product[1])];
}
