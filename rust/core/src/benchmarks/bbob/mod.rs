//! The 24 noiseless BBOB functions (Hansen, Finck, Ros and Auger 2009), with the instances of COCO.
//!
//! R and Q are the rotations drawn from the seeds s + 1,000,000 and s. COCO's program does not always give
//! them the places that the report does, and this follows the program.

mod draws;
mod function;

use super::batched::{Base, Definition, LinearMap, Term, cube, scaled};
use super::{Benchmark, Instance, Request};
use crate::{InputError, require};
use function::{Axis, Bbob, Peak, Step, Value, Warp};

const RADIUS: f64 = 5.0;
const DEFAULT_DIM: usize = 10;
/// Drawing a rotation costs the cube of the number of variables.
const MAX_DIM: usize = 500;
/// Keeps every seed below the modulus of COCO's generator.
const MAX_INSTANCE: u64 = 200_000;
/// Twice the size of each coordinate of the optimum of f20.
const SCHWEFEL_OPTIMUM: f64 = 4.209_687_463_7;

const TITLES: [&str; 24] = [
    "Sphere",
    "Separable ellipsoid",
    "Separable Rastrigin",
    "Büche-Rastrigin",
    "Linear slope",
    "Attractive sector",
    "Step ellipsoid",
    "Rosenbrock",
    "Rotated Rosenbrock",
    "Ellipsoid",
    "Discus",
    "Bent cigar",
    "Sharp ridge",
    "Different powers",
    "Rastrigin",
    "Weierstrass",
    "Schaffer F7",
    "Ill-conditioned Schaffer F7",
    "Griewank-Rosenbrock",
    "Schwefel",
    "Gallagher's 101 peaks",
    "Gallagher's 21 peaks",
    "Katsuura",
    "Lunacek bi-Rastrigin",
];

type Rows = Vec<Vec<f64>>;

/// One function in one number of variables, with the seed s of its instance.
struct Setup {
    number: usize,
    dim: usize,
    seed: u64,
}

pub fn build(number: usize, request: &Request) -> Result<Benchmark, InputError> {
    let dim = request.dim.map_or(Ok(DEFAULT_DIM), |_| request.dim_within(2, MAX_DIM))?;
    let instance = if let Some(Instance::Seed(instance)) = request.instance { instance } else { 1 };
    require!(
        (1..=MAX_INSTANCE).contains(&instance),
        "instance must be 1 to {MAX_INSTANCE} in BBOB, got {instance}"
    );
    // f4 and f18 are variants of f3 and f17, and share their draws.
    let owner = if let 4 | 18 = number { number - 1 } else { number };
    let setup = Setup { number, dim, seed: owner as u64 + 10_000 * instance };
    let optimal_point = setup.optimal_point();
    let function = setup.function(&optimal_point);
    let (title, optimum) = (TITLES[number - 1], function.optimum);
    Definition { title, function, domain: cube(dim, RADIUS), optimum, optimal_point }.into_benchmark(request)
}

impl Setup {
    fn r(&self) -> Rows {
        draws::rotation(self.dim, self.seed + 1_000_000)
    }

    fn q(&self) -> Rows {
        draws::rotation(self.dim, self.seed)
    }

    /// Entry i of Λ^α, which goes from 1 to √α.
    fn lambda(&self, alpha: f64, i: usize) -> f64 {
        libm::pow(alpha, 0.5 * i as f64 / (self.dim - 1) as f64)
    }

    /// Λ^α M.
    fn conditioned(&self, alpha: f64, matrix: &Rows) -> Rows {
        let lambda: Vec<f64> = (0..self.dim).map(|i| self.lambda(alpha, i)).collect();
        scaled(matrix, |i, _| lambda[i])
    }

    /// R Λ^α Q.
    fn r_lambda_q(&self, alpha: f64) -> Rows {
        let right = self.conditioned(alpha, &self.q());
        let row = |left: &Vec<f64>| {
            let mut row = vec![0.0; self.dim];
            for (a, term) in left.iter().zip(&right) {
                row.iter_mut().zip(term).for_each(|(sum, b)| *sum += a * b);
            }
            row
        };
        self.r().iter().map(row).collect()
    }

    /// The scale γ of Rosenbrock's function.
    fn gamma(&self) -> f64 {
        ((self.dim as f64).sqrt() / 8.0).max(1.0)
    }

    fn optimal_point(&self) -> Vec<f64> {
        let Self { number, dim, seed } = *self;
        let offset = draws::offset(dim, seed).into_iter();
        match number {
            4 => offset.enumerate().map(|(i, o)| if i % 2 == 0 { o.abs() } else { o }).collect(),
            5 => offset.map(|o| RADIUS.copysign(o)).collect(),
            8 => offset.map(|o| 0.75 * o).collect(),
            9 | 19 => {
                let q = self.q();
                (0..dim).map(|j| q.iter().map(|row| row[j]).sum::<f64>() / (2.0 * self.gamma())).collect()
            }
            12 => draws::offset(dim, seed + 1_000_000),
            20 => {
                draws::uniform(dim, seed).iter().map(|u| (0.5 * SCHWEFEL_OPTIMUM).copysign(u - 0.5)).collect()
            }
            21 | 22 => self.peak_centres().swap_remove(0),
            24 => draws::normal(dim, seed).iter().map(|&g| 1.25f64.copysign(g)).collect(),
            _ => offset.collect(),
        }
    }

    fn function(&self, o: &[f64]) -> Bbob {
        use Warp::{Add, Asymmetry, Oscillation, Rounding, Skew};
        let (dim, zero, sign) = (self.dim, vec![0.0; self.dim + 1], |i: usize| o[i].signum());
        let diagonal = |entry: &dyn Fn(usize) -> f64| LinearMap::diagonal(dim, entry);
        let identity = diagonal(&|_| 1.0);
        let map = |matrix: Rows| Step::Map(LinearMap::new(&matrix, &zero[..matrix[0].len()]));
        let (each, base) = (Step::Each, |base| Value::Base(Term::new(base, dim)));
        let (osz, stretch) = (each(Oscillation), map(self.conditioned(10.0, &identity)));
        let gamma_q = || scaled(&self.q(), |_, _| self.gamma());
        // The matrix that x − o meets first, the steps after it, and the value of the outcome.
        let (matrix, steps, value) = match self.number {
            1 => (identity, vec![], Value::Sphere),
            2 => (identity, vec![osz], base(Base::Elliptic)),
            3 => (identity, vec![osz, each(Asymmetry(0.2)), stretch], base(Base::Rastrigin)),
            4 => (identity, vec![osz, stretch, each(Skew { factor: 10.0, every: 2 })], base(Base::Rastrigin)),
            5 => (diagonal(&|i| -sign(i) * self.lambda(100.0, i)), vec![], Value::Slope),
            6 => {
                let towards_o = scaled(&self.r_lambda_q(10.0), |i, _| sign(i));
                (towards_o, vec![each(Skew { factor: 100.0, every: 1 })], Value::Sector)
            }
            7 => {
                // A copy of the first coordinate passes the rounding and the second matrix untouched.
                let (mut first, mut second) =
                    (self.conditioned(10.0, &self.q()), self.conditioned(100.0, &self.r()));
                first.push(first[0].clone());
                second.iter_mut().for_each(|row| row.push(0.0));
                second.push([&zero[..dim], &[1.0]].concat());
                (first, vec![each(Rounding), map(second)], Value::Plateaus)
            }
            8 => (diagonal(&|_| self.gamma()), vec![], base(Base::Rosenbrock)),
            9 => (gamma_q(), vec![each(Add(-0.5))], base(Base::Rosenbrock)),
            10 => (self.r(), vec![osz], base(Base::Elliptic)),
            11 => (self.r(), vec![osz], base(Base::Discus)),
            12 => (self.r(), vec![each(Asymmetry(0.5)), map(self.r())], base(Base::Cigar)),
            13 => (self.r_lambda_q(10.0), vec![], Value::Ridge),
            14 => (self.r(), vec![], Value::DifferentPowers),
            15 => {
                (self.r(), vec![osz, each(Asymmetry(0.2)), map(self.r_lambda_q(10.0))], base(Base::Rastrigin))
            }
            16 => (self.r(), vec![osz, map(self.r_lambda_q(0.01))], Value::Weierstrass),
            17 | 18 => {
                let last = map(self.conditioned(if self.number == 17 { 10.0 } else { 1000.0 }, &self.q()));
                (self.r(), vec![each(Asymmetry(0.5)), last], base(Base::Schaffer7))
            }
            19 => (gamma_q(), vec![each(Add(0.5))], Value::GriewankRosenbrock),
            20 => {
                let mut coupled = diagonal(&|i| 200.0 * sign(i));
                (1..dim).for_each(|i| coupled[i][i - 1] = 50.0 * sign(i - 1));
                (self.conditioned(10.0, &coupled), vec![each(Add(100.0 * SCHWEFEL_OPTIMUM))], Value::Schwefel)
            }
            21 | 22 => (self.q(), vec![], Value::Gallagher(self.peaks().into())),
            23 => (self.r_lambda_q(100.0), vec![], base(Base::Katsuura)),
            _ => {
                let t_and_v = [identity, self.r_lambda_q(100.0)].concat();
                (scaled(&t_and_v, |_, j| 2.0 * sign(j)), vec![], base(Base::Lunacek))
            }
        };
        let origin = if let 9 | 19 | 21 | 22 = self.number { &zero[..dim] } else { o };
        let (penalty, optimum) = (self.penalty(), draws::optimum(self.seed));
        Bbob { map: LinearMap::new(&matrix, origin), steps, value, penalty, optimum }
    }

    fn penalty(&self) -> f64 {
        match self.number {
            4 => 100.0,
            7 | 21..=23 => 1.0,
            16 => 10.0 / self.dim as f64,
            17 | 18 => 10.0,
            24 => 1e4,
            _ => 0.0,
        }
    }

    /// The centres of Gallagher's peaks; the first is the optimum.
    fn peak_centres(&self) -> Rows {
        let (count, radius) = if self.number == 21 { (101, 5.0) } else { (21, 4.9) };
        let mut coordinates = draws::uniform(count * self.dim, self.seed);
        coordinates.iter_mut().for_each(|u| *u = 2.0 * radius * *u - radius);
        coordinates[..self.dim].iter_mut().for_each(|y| *y *= 0.8);
        coordinates.chunks(self.dim).map(<[f64]>::to_vec).collect()
    }

    /// Gallagher's peaks, in the coordinates Q x.
    fn peaks(&self) -> Vec<Peak> {
        let (centres, q) = (self.peak_centres(), self.q());
        let lesser = centres.len() - 1;
        let shares = draws::shuffled_shares(lesser, self.seed);
        let peak = |(p, centre): (usize, &Vec<f64>)| {
            let (height, share) = match p {
                0 => (10.0, if self.number == 21 { 0.5 } else { 1.0 }),
                _ => (1.1 + 8.0 * (p - 1) as f64 / (lesser - 1) as f64, shares[p - 1]),
            };
            let axis = |(row, k): (&Vec<f64>, f64)| Axis {
                centre: draws::dot(row, centre),
                curvature: libm::pow(1000.0, share * (k - 0.5)) / (2 * self.dim) as f64,
            };
            let axes = q.iter().zip(draws::shuffled_shares(self.dim, self.seed + 1000 * p as u64)).map(axis);
            Peak { level: libm::log(height / 10.0), axes: axes.collect() }
        };
        centres.iter().enumerate().map(peak).collect()
    }
}
