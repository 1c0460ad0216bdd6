//! F14 to F23 of Yao, Liu and Lin (1999), each in a fixed, small number of variables.

use std::f64::consts::PI;

use super::formula::{Formula, Layout, Point};
use super::{Benchmark, Request};
use crate::InputError;
use crate::math::{Simd, square};
use crate::search::Domain;

/// A function too small to gain from vectors.
#[derive(Clone)]
struct Scalar(fn(&[f64]) -> f64);

impl Formula for Scalar {
    #[inline(always)]
    fn value<S: Simd>(&mut self, x: Point<'_, S>) -> f64 {
        self.0(x.coordinates())
    }
}

fn foxholes(x: &[f64]) -> f64 {
    let sixth_powers = |x: f64| [-32.0, -16.0, 0.0, 16.0, 32.0].map(|a| square((x - a) * square(x - a)));
    let (across, along) = (sixth_powers(x[0]), sixth_powers(x[1]));
    1.0 / (1.0 / 500.0 + (0..25).map(|j| 1.0 / ((j + 1) as f64 + across[j % 5] + along[j / 5])).sum::<f64>())
}

fn kowalik(x: &[f64]) -> f64 {
    const A: [f64; 11] =
        [0.1957, 0.1947, 0.1735, 0.16, 0.0844, 0.0627, 0.0456, 0.0342, 0.0323, 0.0235, 0.0246];
    let b = [0.25, 0.5, 1.0, 2.0, 4.0, 6.0, 8.0, 10.0, 12.0, 14.0, 16.0].map(|inverse| 1.0 / inverse);
    A.iter().zip(b).map(|(a, b)| square(a - x[0] * (b * b + b * x[1]) / (b * b + b * x[2] + x[3]))).sum()
}

fn six_hump_camel(x: &[f64]) -> f64 {
    let (a, b) = (square(x[0]), square(x[1]));
    4.0 * a - 2.1 * a * a + a * a * a / 3.0 + x[0] * x[1] - 4.0 * b + 4.0 * b * b
}

fn branin(x: &[f64]) -> f64 {
    let valley = x[1] - 5.1 * square(x[0]) / (4.0 * PI * PI) + 5.0 * x[0] / PI - 6.0;
    square(valley) + 10.0 * (1.0 - 1.0 / (8.0 * PI)) * libm::cos(x[0]) + 10.0
}

fn goldstein_price(x: &[f64]) -> f64 {
    let (a, b) = (x[0], x[1]);
    (1.0 + square(a + b + 1.0) * (19.0 - 14.0 * a + 3.0 * a * a - 14.0 * b + 6.0 * a * b + 3.0 * b * b))
        * (30.0
            + square(2.0 * a - 3.0 * b)
                * (18.0 - 32.0 * a + 12.0 * a * a + 48.0 * b - 36.0 * a * b + 27.0 * b * b))
}

fn hartmann<const D: usize>(x: &[f64], a: [[f64; D]; 4], p: [[f64; D]; 4]) -> f64 {
    let well = |k: usize| libm::exp(-(0..D).map(|i| a[k][i] * square(x[i] - p[k][i])).sum::<f64>());
    -(well(0) + 1.2 * well(1) + 3.0 * well(2) + 3.2 * well(3))
}

fn hartmann_3(x: &[f64]) -> f64 {
    let a = [[3.0, 10.0, 30.0], [0.1, 10.0, 35.0], [3.0, 10.0, 30.0], [0.1, 10.0, 35.0]];
    let p = [
        [0.3689, 0.117, 0.2673],
        [0.4699, 0.4387, 0.747],
        [0.1091, 0.8732, 0.5547],
        [0.03815, 0.5743, 0.8828],
    ];
    hartmann(x, a, p)
}

/// Two tables circulate, which differ in the entry `p_32`.
fn hartmann_6(x: &[f64], p_32: f64) -> f64 {
    let a = [
        [10.0, 3.0, 17.0, 3.5, 1.7, 8.0],
        [0.05, 10.0, 17.0, 0.1, 8.0, 14.0],
        [3.0, 3.5, 1.7, 10.0, 17.0, 8.0],
        [17.0, 8.0, 0.05, 10.0, 0.1, 14.0],
    ];
    let p = [
        [0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886],
        [0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991],
        [0.2348, p_32, 0.3522, 0.2883, 0.3047, 0.665],
        [0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381],
    ];
    hartmann(x, a, p)
}

fn shekel<const WELLS: usize>(x: &[f64]) -> f64 {
    const CENTRES: [[f64; 4]; 10] = [
        [4.0; 4],
        [1.0; 4],
        [8.0; 4],
        [6.0; 4],
        [3.0, 7.0, 3.0, 7.0],
        [2.0, 9.0, 2.0, 9.0],
        [5.0, 5.0, 3.0, 3.0],
        [8.0, 1.0, 8.0, 1.0],
        [6.0, 2.0, 6.0, 2.0],
        [7.0, 3.6, 7.0, 3.6],
    ];
    const WIDTHS: [f64; 10] = [0.1, 0.2, 0.2, 0.4, 0.4, 0.6, 0.3, 0.7, 0.5, 0.5];
    -(0..WELLS)
        .map(|k| 1.0 / ((0..4).map(|i| square(x[i] - CENTRES[k][i])).sum::<f64>() + WIDTHS[k]))
        .sum::<f64>()
}

/// Title, formula, bounds (repeated over the variables), minimum and where it lies.
type Row = (&'static str, fn(&[f64]) -> f64, &'static [(f64, f64)], f64, &'static [f64]);

#[rustfmt::skip]
const ROWS: [Row; 10] = [
    ("Shekel's foxholes", foxholes, &[(-65.536, 65.536)], 0.99800383779445, &[-31.97833483566, -31.9783348373]),
    ("Kowalik", kowalik, &[(-5.0, 5.0)], 0.000307485987805606,
        &[0.1928334529825, 0.1908362387826, 0.1231172962779, 0.1357659899815]),
    ("Six-hump camel", six_hump_camel, &[(-5.0, 5.0)], -1.03162845348988, &[0.08984201310032, -0.7126564030207]),
    ("Branin", branin, &[(-5.0, 10.0), (0.0, 15.0)], 5.0 / (4.0 * PI), &[PI, 2.275]),
    ("Goldstein-Price", goldstein_price, &[(-2.0, 2.0)], 3.0, &[0.0, -1.0]),
    ("Hartmann 3", hartmann_3, &[(0.0, 1.0)], -3.86278214782076, &[0.1146143385897, 0.5556488499719, 0.8525469535209]),
    ("Hartmann 6", |x| hartmann_6(x, 0.1415), &[(0.0, 1.0)], -3.32199517158424,
        &[0.2017076178852, 0.1467809456533, 0.4767448512322, 0.2753423909621, 0.3116518752995, 0.657275164221]),
    ("Shekel 5", shekel::<5>, &[(0.0, 10.0)], -10.1531996790582,
        &[4.00003715282, 4.000133276592, 4.00003715282, 4.000133276592]),
    ("Shekel 7", shekel::<7>, &[(0.0, 10.0)], -10.4029405668187,
        &[4.000572916186, 4.000689366185, 3.999489708859, 3.999606158859]),
    ("Shekel 10", shekel::<10>, &[(0.0, 10.0)], -10.536409816692,
        &[4.000746531592, 4.000592934139, 3.99966339804, 3.999509800587]),
];

#[rustfmt::skip]
const ORIGINAL_HARTMANN: Row = ("Hartmann 6, original table", |x| hartmann_6(x, 0.1451), &[(0.0, 1.0)], -3.32236801141551,
    &[0.2016895110067, 0.1500106918235, 0.4768739742219, 0.2753324304941, 0.3116516166001, 0.6573005340656]);

fn from_row(
    (title, formula, bounds, optimum, point): Row,
    request: &Request,
) -> Result<Benchmark, InputError> {
    request.require_dim(point.len())?;
    let (lower, upper) = bounds.iter().copied().cycle().take(point.len()).unzip();
    let domain = Domain::new(lower, upper);
    Layout { title, domain, optimum, optimal_point: point.to_vec(), is_shiftable: true, origin: None }
        .with(Scalar(formula), request.shift.as_ref())
}

/// F`number`, for numbers 14 to 23.
pub fn build(number: usize, request: &Request) -> Result<Benchmark, InputError> {
    from_row(ROWS[number - 14], request)
}

pub fn original_hartmann(request: &Request) -> Result<Benchmark, InputError> {
    from_row(ORIGINAL_HARTMANN, request)
}
