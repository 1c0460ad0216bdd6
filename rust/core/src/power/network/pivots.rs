//! Two ways to divide by a symmetric block `A` on the diagonal. Each finds `T` and `D` with `T A Tᵀ = D`.

use std::array::from_fn;

/// Row by row.
pub type Block<const N: usize> = [[f64; N]; N];

pub trait Pivot<const N: usize>: Copy {
    /// Only the lower triangle is read. A singular block leaves figures that are not finite.
    fn new(block: &Block<N>) -> Self;
    /// `T v`.
    fn reduce(&self, v: [f64; N]) -> [f64; N];
    /// `D⁻¹ v`.
    fn divide(&self, v: [f64; N]) -> [f64; N];
    /// `Tᵀ v`.
    fn restore(&self, v: [f64; N]) -> [f64; N];
}

#[inline(always)]
pub fn dot<const N: usize>(a: &[f64; N], b: &[f64; N]) -> f64 {
    (1..N).fold(a[0] * b[0], |sum, k| sum + a[k] * b[k])
}

/// The explicit inverse of a block of two rows; `T` is the identity.
#[derive(Clone, Copy)]
pub struct Inverse(Block<2>);

impl Pivot<2> for Inverse {
    fn new(&[[a, _], [b, c]]: &Block<2>) -> Self {
        let scale = 1.0 / (a * c - b * b);
        Self([[c * scale, -b * scale], [-b * scale, a * scale]])
    }

    fn reduce(&self, v: [f64; 2]) -> [f64; 2] {
        v
    }

    fn divide(&self, v: [f64; 2]) -> [f64; 2] {
        from_fn(|row| dot(&self.0[row], &v))
    }

    fn restore(&self, v: [f64; 2]) -> [f64; 2] {
        v
    }
}

/// A block of four rows, made diagonal by symmetric elimination with complete pivoting.
///
/// The entries of a KKT block differ by so many decades that an explicit inverse would lose its inertia.
#[derive(Clone, Copy)]
pub struct Diagonalised {
    operations: Block<4>,
    reciprocals: [f64; 4],
}

impl Diagonalised {
    pub fn negative_eigenvalues(&self) -> usize {
        self.reciprocals.iter().filter(|&&reciprocal| reciprocal < 0.0).count()
    }

    pub fn is_finite(&self) -> bool {
        self.reciprocals.iter().all(|reciprocal| reciprocal.is_finite())
    }
}

impl Pivot<4> for Diagonalised {
    fn new(block: &Block<4>) -> Self {
        let mut a: Block<4> = from_fn(|i| from_fn(|j| block[i.max(j)][i.min(j)]));
        let mut t: Block<4> = from_fn(|i| from_fn(|j| f64::from(i == j)));
        let (mut reciprocals, mut order) = ([0.0; 4], [0, 1, 2, 3]);
        for done in 0..4 {
            // Places in `order`: of the largest entry on the diagonal, and of the largest beside it.
            let (mut on, mut beside) = ((done, 0.0), (done, done, 0.0));
            for i in done..4 {
                let row = &a[order[i]];
                if row[order[i]].abs() > on.1 {
                    on = (i, row[order[i]].abs());
                }
                for j in done..i {
                    if row[order[j]].abs() > beside.2 {
                        beside = (i, j, row[order[j]].abs());
                    }
                }
            }
            if beside.2 > 2.0 * on.1 {
                // Adding one row and column to the other brings that entry onto the diagonal.
                let (i, j) = (order[beside.0], order[beside.1]);
                add_row(&mut a, i, 1.0, j);
                add_row(&mut t, i, 1.0, j);
                a.iter_mut().for_each(|row| row[i] += row[j]);
                on.0 = beside.0;
            }
            order.swap(done, on.0);
            let pivot = order[done];
            reciprocals[pivot] = 1.0 / a[pivot][pivot];
            for &i in &order[done + 1..] {
                let factor = -a[i][pivot] * reciprocals[pivot];
                add_row(&mut a, i, factor, pivot);
                add_row(&mut t, i, factor, pivot);
            }
        }
        Self { operations: t, reciprocals }
    }

    fn reduce(&self, v: [f64; 4]) -> [f64; 4] {
        from_fn(|row| dot(&self.operations[row], &v))
    }

    fn divide(&self, v: [f64; 4]) -> [f64; 4] {
        from_fn(|row| self.reciprocals[row] * v[row])
    }

    fn restore(&self, v: [f64; 4]) -> [f64; 4] {
        from_fn(|column| dot(&from_fn(|row| self.operations[row][column]), &v))
    }
}

fn add_row(block: &mut Block<4>, target: usize, factor: f64, source: usize) {
    block[target] = from_fn(|k| block[target][k] + factor * block[source][k]);
}
