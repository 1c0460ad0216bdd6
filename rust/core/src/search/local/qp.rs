//! Strictly convex quadratic programmes, by the dual active-set method of Goldfarb and Idnani (1983).

use super::{add_scaled, dot, norm};

/// A normal this close to the span of the active ones counts as dependent on them.
const DEPENDENT: f64 = 1e-8;

/// `normal · d + offset ≤ 0`, or `= 0`.
pub struct Linear {
    pub normal: Vec<f64>,
    pub offset: f64,
    pub is_equality: bool,
}

pub struct Solution {
    pub step: Vec<f64>,
    /// One per constraint, such that `B d + g + Σ multiplier × normal = 0`.
    pub multipliers: Vec<f64>,
}

/// The lower triangle L of B = L Lᵀ.
pub struct Cholesky(Vec<Vec<f64>>);

impl Cholesky {
    /// `None` unless the matrix is safely positive definite.
    pub fn new(matrix: &[Vec<f64>]) -> Option<Self> {
        let mut factor = Self(Vec::with_capacity(matrix.len()));
        for (i, row) in matrix.iter().enumerate() {
            let mut lower = factor.solve(&row[..i]);
            let pivot = row[i] - dot(&lower, &lower);
            (pivot > 1e-14 * row[i] && pivot.is_finite()).then(|| lower.push(pivot.sqrt()))?;
            factor.0.push(lower);
        }
        Some(factor)
    }

    /// L⁻¹ b.
    fn solve(&self, b: &[f64]) -> Vec<f64> {
        let mut x = Vec::with_capacity(b.len() + 1);
        for (i, row) in self.0.iter().enumerate() {
            x.push((b[i] - dot(&row[..i], &x)) / row[i]);
        }
        x
    }
}

/// Solves Lᵀ x = b for a lower triangle L that is stored by rows.
fn back_substitute(triangle: &[Vec<f64>], mut b: Vec<f64>) -> Vec<f64> {
    for (i, row) in triangle.iter().enumerate().rev() {
        b[i] /= row[i];
        let x = b[i];
        add_scaled(&mut b[..i], -x, &row[..i]);
    }
    b
}

/// A constraint that holds with equality; `sign` turns an equality so that it was violated from above.
struct Active {
    index: usize,
    sign: f64,
    multiplier: f64,
}

/// The QR factors of the active normals.
#[derive(Default)]
struct Basis {
    directions: Vec<Vec<f64>>,
    triangle: Vec<Vec<f64>>,
}

impl Basis {
    /// A normal's coordinates in the basis, and what is left of it.
    fn split(&self, normal: &[f64], sign: f64) -> (Vec<f64>, Vec<f64>) {
        let mut rest: Vec<f64> = normal.iter().map(|n| sign * n).collect();
        let mut coordinates = vec![0.0; self.directions.len()];
        // Gram-Schmidt needs a second pass to stay orthogonal.
        for (k, direction) in self.directions.iter().enumerate().cycle().take(2 * self.directions.len()) {
            let along = dot(direction, &rest);
            add_scaled(&mut rest, -along, direction);
            coordinates[k] += along;
        }
        (coordinates, rest)
    }

    fn push(&mut self, (mut coordinates, rest): (Vec<f64>, Vec<f64>)) {
        let length = norm(&rest);
        coordinates.push(length);
        self.triangle.push(coordinates);
        self.directions.push(rest.iter().map(|r| r / length).collect());
    }
}

/// Minimises `dᵀ B d / 2 + g · d` under the constraints; `None` if they contradict each other.
pub fn solve(hessian: &Cholesky, gradient: &[f64], constraints: &[Linear]) -> Option<Solution> {
    // In y = Lᵀ d this asks for the feasible point nearest to the free minimum.
    let mut y: Vec<f64> = hessian.solve(gradient).iter().map(|g| -g).collect();
    let free_distance = norm(&y);
    let mut lengths = Vec::with_capacity(constraints.len());
    let rows: Vec<Linear> = constraints
        .iter()
        .map(|row| {
            let normal = hessian.solve(&row.normal);
            let length = Some(norm(&normal)).filter(|&length| length > 0.0).unwrap_or(1.0);
            lengths.push(length);
            Linear {
                normal: normal.iter().map(|n| n / length).collect(),
                offset: row.offset / length,
                ..*row
            }
        })
        .collect();
    let residual = |i: usize, y: &[f64]| dot(&rows[i].normal, y) + rows[i].offset;

    let (mut active, mut basis) = (Vec::<Active>::new(), Basis::default());
    let mut is_settled = vec![false; rows.len()];
    for _ in 0..10 * (rows.len() + y.len()) {
        let size = free_distance + norm(&y);
        let violations = (0..rows.len())
            .filter(|&i| !is_settled[i])
            .map(|i| (i, if rows[i].is_equality { residual(i, &y).abs() } else { residual(i, &y) }));
        let worst = violations.filter(|pair| pair.1 > 1e-15 * size).max_by(|a, b| a.1.total_cmp(&b.1));
        let Some((index, _)) = worst else {
            let mut multipliers = vec![0.0; rows.len()];
            active.iter().for_each(|a| multipliers[a.index] = a.sign * a.multiplier / lengths[a.index]);
            return Some(Solution { step: back_substitute(&hessian.0, y), multipliers });
        };
        let mut entering = Active { index, sign: residual(index, &y).signum(), multiplier: 0.0 };
        is_settled[index] = true;
        loop {
            let violation = entering.sign * residual(index, &y);
            let (coordinates, rest) = basis.split(&rows[index].normal, entering.sign);
            let rates = back_substitute(&basis.triangle, coordinates.clone());
            let leaving = (0..active.len())
                .filter(|&k| rates[k] > DEPENDENT && !rows[active[k].index].is_equality)
                .map(|k| (k, active[k].multiplier / rates[k]))
                .min_by(|a, b| a.1.total_cmp(&b.1));
            let full = if norm(&rest) > DEPENDENT { violation / dot(&rest, &rest) } else { f64::INFINITY };
            let t = leaving.map_or(full, |(_, partial)| partial.min(full));
            if !t.is_finite() {
                // A redundant constraint differs from its twins only by the error of the differences.
                if violation <= DEPENDENT * size {
                    break;
                }
                return None;
            }
            if full.is_finite() {
                add_scaled(&mut y, -t, &rest);
            }
            active.iter_mut().zip(&rates).for_each(|(a, rate)| a.multiplier -= t * rate);
            entering.multiplier += t;
            let Some((k, _)) = leaving.filter(|&(_, partial)| partial < full) else {
                basis.push((coordinates, rest));
                active.push(entering);
                break;
            };
            is_settled[active.remove(k).index] = false;
            basis.directions.truncate(k);
            basis.triangle.truncate(k);
            active[k..].iter().for_each(|a| basis.push(basis.split(&rows[a.index].normal, a.sign)));
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Rng;

    #[test]
    fn solutions_of_random_programmes_meet_the_optimality_conditions() {
        let mut rng = Rng::new(0);
        for _ in 0..500 {
            let (n, m) = (1 + rng.below(6), rng.below(14));
            let draw = |rng: &mut Rng| (0..n).map(|_| rng.normal()).collect::<Vec<_>>();
            let roots: Vec<_> = (0..n).map(|_| draw(&mut rng)).collect();
            let entry = |i: usize, k: usize| dot(&roots[i], &roots[k]) + if i == k { 0.1 } else { 0.0 };
            let hessian: Vec<Vec<f64>> = (0..n).map(|i| (0..n).map(|k| entry(i, k)).collect()).collect();
            let (gradient, inside) = (draw(&mut rng), draw(&mut rng));
            let rows: Vec<_> = (0..m)
                .map(|_| {
                    let (normal, is_equality) = (draw(&mut rng), rng.chance(0.2));
                    let slack = if is_equality { 0.0 } else { rng.uniform() };
                    Linear { offset: -dot(&normal, &inside) - slack, normal, is_equality }
                })
                .collect();
            let found = solve(&Cholesky::new(&hessian).unwrap(), &gradient, &rows).unwrap();
            let mut stationarity: Vec<f64> =
                (0..n).map(|i| dot(&hessian[i], &found.step) + gradient[i]).collect();
            for (row, &multiplier) in rows.iter().zip(&found.multipliers) {
                let residual = dot(&row.normal, &found.step) + row.offset;
                assert!(residual < 1e-7 && (multiplier * residual).abs() < 1e-6);
                assert!(if row.is_equality { residual > -1e-7 } else { multiplier > -1e-9 });
                add_scaled(&mut stationarity, multiplier, &row.normal);
            }
            assert!(norm(&stationarity) < 1e-7);
        }
    }

    #[test]
    fn contradictory_constraints_have_no_solution() {
        let row = |sign: f64| Linear { normal: vec![sign], offset: 1.0, is_equality: false };
        assert!(solve(&Cholesky::new(&[vec![1.0]]).unwrap(), &[0.0], &[row(1.0), row(-1.0)]).is_none());
    }
}
