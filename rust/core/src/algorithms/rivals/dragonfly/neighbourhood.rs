//! Who a dragonfly's neighbours are, and the sums over them.
//!
//! Neighbours are near in every coordinate, and differ in every coordinate that is free to. The swarm's totals
//! follow each move, so where most flies are neighbours it is enough to take away the others.

use crate::algorithms::rivals::prelude::*;
use crate::math::{Pair, add_scaled};

/// The flies that are compared with one at once.
const GROUP: usize = 2 * LANES;

#[derive(Default)]
pub struct Neighbourhood {
    /// The variables that are not fixed, and how far a neighbour may be in each.
    free: Vec<usize>,
    radii: Vec<f64>,
    /// The present fly's values of them.
    own: Vec<f64>,
    /// Whether the radius leaves out any of the box.
    is_limited: bool,
    /// For each group of flies a row, which holds their values of one free variable after another.
    transposed: Matrix,
    /// For each group, a bit for each neighbour of the present fly.
    neighbours: Vec<u8>,
    /// Positions are summed about this point, so that a close swarm loses no digits.
    centre: Vector,
    total_offset: Vector,
    total_heading: Vector,
    /// Σ (x_n − x) and Σ v_n over the neighbours n of the present fly.
    pub offset: Vector,
    pub heading: Vector,
}

impl Neighbourhood {
    pub fn new(size: usize, span: &[f64]) -> Self {
        let (free, row): (Vec<usize>, _) =
            ((0..span.len()).filter(|&j| span[j] > 0.0).collect(), Vector::zeros(span.len()));
        Self {
            radii: vec![0.0; free.len()],
            own: vec![0.0; free.len()],
            is_limited: true,
            transposed: Matrix::zeros(size.div_ceil(GROUP), GROUP * free.len()),
            free,
            neighbours: vec![0; size.div_ceil(GROUP)],
            centre: row.clone(),
            total_offset: row.clone(),
            total_heading: row.clone(),
            offset: row.clone(),
            heading: row,
        }
    }

    /// Begins an iteration, with a radius in spans and a centre near the swarm.
    #[inline(always)]
    pub fn gather<S: Simd>(
        &mut self,
        points: &Matrix,
        steps: &Matrix,
        radius: f64,
        span: &[f64],
        centre: &[f64],
    ) {
        self.radii.iter_mut().zip(&self.free).for_each(|(reach, &j)| *reach = radius * span[j]);
        self.is_limited = radius < 1.0;
        self.centre.copy_from_slice(centre);
        self.total_offset.fill(0.0);
        self.total_heading.fill(0.0);
        for i in 0..points.len() {
            self.join::<S>(i, points, steps);
        }
    }

    #[inline(always)]
    fn add_to_totals<S: Simd>(&mut self, sign: f64, x: &[Lanes<S>], v: &[Lanes<S>]) {
        for ((total, &x), &centre) in
            self.total_offset.lanes_mut::<S>().iter_mut().zip(x).zip(self.centre.lanes::<S>())
        {
            *total += sign * (x - centre);
        }
        add_scaled(self.total_heading.lanes_mut(), sign, v);
    }

    /// Takes in fly `i` where it now is.
    #[inline(always)]
    pub fn join<S: Simd>(&mut self, i: usize, points: &Matrix, steps: &Matrix) {
        self.add_to_totals::<S>(1.0, points.lanes(i), steps.lanes(i));
        let (x, columns) = (points.row(i), self.transposed.row_mut(i / GROUP).as_chunks_mut::<GROUP>().0);
        for (column, &j) in columns.iter_mut().zip(&self.free) {
            column[i % GROUP] = x[j];
        }
    }

    /// A bit for each fly of a group that is no neighbour of the present one.
    #[inline(always)]
    fn excluded<S: Simd>(&self, group: usize) -> u8 {
        let others: &[Lanes<Pair<S>>] = bytemuck::cast_slice(self.transposed.lanes::<S>(group));
        let (own, radii) = (&self.own[..others.len()], &self.radii[..others.len()]);
        let mut is_excluded = Lanes::<Pair<S>>::splat(0.0).lt(0.0);
        if !self.is_limited {
            for (others, &x) in others.iter().zip(own) {
                is_excluded = is_excluded | others.equals(x);
            }
            return is_excluded.bits() as u8;
        }
        // While the radius is small, the first few variables exclude a whole group.
        let few = others.len().min(8);
        for variables in [0..few, few..others.len()] {
            for j in variables {
                let distance = (others[j] - own[j]).abs();
                is_excluded = is_excluded | (distance.gt(radii[j]) | distance.equals(0.0));
            }
            if is_excluded.bits() as u8 == u8::MAX {
                break;
            }
        }
        is_excluded.bits() as u8
    }

    /// Sums over the neighbours of fly `i`, and counts them. The fly must `join` again after its move.
    #[inline(always)]
    pub fn survey<S: Simd>(&mut self, i: usize, points: &Matrix, steps: &Matrix) -> usize {
        let (x, others, mut count) = (points.lanes::<S>(i), points.len() - 1, 0);
        // A bit for each fly of a group that exists and is not `i`.
        let candidates = |group: usize| {
            u8::MAX >> (GROUP * (group + 1)).saturating_sub(points.len())
                & !(u8::from(group == i / GROUP) << (i % GROUP))
        };
        let row = points.row(i);
        self.own.iter_mut().zip(&self.free).for_each(|(own, &j)| *own = row[j]);
        for group in 0..self.neighbours.len() {
            self.neighbours[group] = candidates(group) & !self.excluded::<S>(group);
            count += self.neighbours[group].count_ones() as usize;
        }
        self.add_to_totals(-1.0, x, steps.lanes(i));
        let (offset, heading) =
            (&mut self.offset.lanes_mut::<S>()[..x.len()], &mut self.heading.lanes_mut::<S>()[..x.len()]);
        let is_few = 2 * count <= others;
        if is_few {
            offset.fill(Lanes::ZERO);
            heading.fill(Lanes::ZERO);
        } else {
            let (total, centre) = (self.total_offset.lanes::<S>(), self.centre.lanes::<S>());
            for j in 0..x.len() {
                offset[j] = total[j] - others as f64 * (x[j] - centre[j]);
            }
            heading.copy_from_slice(self.total_heading.lanes());
        }
        for (group, &neighbours) in self.neighbours.iter().enumerate() {
            let (sign, mut flies) =
                if is_few { (1.0, neighbours) } else { (-1.0, candidates(group) & !neighbours) };
            while flies != 0 {
                let k = GROUP * group + flies.trailing_zeros() as usize;
                let (other, v) = (points.lanes::<S>(k), &steps.lanes::<S>(k)[..x.len()]);
                for j in 0..x.len() {
                    offset[j] += sign * (other[j] - x[j]);
                    heading[j] += sign * v[j];
                }
                flies &= flies - 1;
            }
        }
        count
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::simd::Portable;

    #[test]
    fn the_sums_are_those_over_the_plain_definition() {
        let mut rng = Rng::new(1);
        for (size, dim, radius) in [(1, 1, 0.3), (7, 2, 0.3), (8, 5, 0.7), (21, 11, 0.85), (40, 13, 1.5)] {
            // The second variable is fixed, and few values make flies share coordinates.
            let span: Vec<f64> = (0..dim).map(|j| if j == 1 { 0.0 } else { 30.0 }).collect();
            let (mut points, mut steps) = (Matrix::zeros(size, dim), Matrix::zeros(size, dim));
            let mut place = |i: usize, points: &mut Matrix, steps: &mut Matrix| {
                for (j, &span) in span.iter().enumerate() {
                    points.row_mut(i)[j] = rng.below(span as usize + 1) as f64;
                    steps.row_mut(i)[j] = rng.below(9) as f64;
                }
            };
            (0..size).for_each(|i| place(i, &mut points, &mut steps));
            let mut neighbourhood = Neighbourhood::new(size, &span);
            neighbourhood.gather::<Portable>(&points, &steps, radius, &span, points.row(0));
            for i in 0..size {
                let way = |k: usize, j: usize| points.row(k)[j] - points.row(i)[j];
                let fits = |k, j| j == 1 || (way(k, j) != 0.0 && way(k, j).abs() <= radius * span[j]);
                let neighbours: Vec<usize> = (0..size).filter(|&k| (0..dim).all(|j| fits(k, j))).collect();
                assert_eq!(neighbourhood.survey::<Portable>(i, &points, &steps), neighbours.len());
                for j in 0..dim {
                    assert_eq!(neighbourhood.offset[j], neighbours.iter().map(|&k| way(k, j)).sum::<f64>());
                    assert_eq!(
                        neighbourhood.heading[j],
                        neighbours.iter().map(|&k| steps.row(k)[j]).sum::<f64>()
                    );
                }
                place(i, &mut points, &mut steps);
                neighbourhood.join::<Portable>(i, &points, &steps);
            }
        }
    }
}
