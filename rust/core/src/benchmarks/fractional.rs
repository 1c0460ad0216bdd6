//! The twenty fractional programs of Rizk-Allah et al. (2018), table A1. P7 to P9, P14, P15 and P17 to P20
//! are recovered from misprints; docs/problems.md says how.

use std::f64::consts::SQRT_2;

use libm::{pow, sqrt};

use super::constrained::Constrained;
use super::{Benchmark, Request};
use crate::InputError;
use crate::math::square;
use crate::search::Domain;
use crate::search::Sense::{self, Maximize, Minimize};

/// A program in `D` variables with `G` inequalities g ≤ 0 and `H` equalities h = 0.
struct Program<const D: usize, const G: usize, const H: usize> {
    objective: (Sense, fn([f64; D]) -> f64),
    g: fn([f64; D]) -> [f64; G],
    h: fn([f64; D]) -> [f64; H],
    bounds: [(f64, f64); D],
    best: (f64, [f64; D]),
}

impl<const D: usize, const G: usize, const H: usize> Program<D, G, H> {
    fn build(self, request: &Request) -> Result<Benchmark, InputError> {
        let Self { objective: (sense, objective), g, h, bounds, best: (optimum, point) } = self;
        let (lower, upper) = bounds.into_iter().unzip();
        let domain = Domain { inequalities: G, equalities: H, sense, ..Domain::new(lower, upper) };
        let model = move |x: &[f64], constraints: &mut [f64]| {
            let x = std::array::from_fn(|j| x[j]);
            constraints[..G].copy_from_slice(&g(x));
            constraints[G..].copy_from_slice(&h(x));
            objective(x)
        };
        Constrained { domain, model }.into_benchmark("Fractional program", (optimum, point.to_vec()), request)
    }
}

fn none<const D: usize>(_: [f64; D]) -> [f64; 0] {
    []
}

// Denominators and regions that several programs share.

fn q(x1: f64, x2: f64) -> f64 {
    x1 * x1 - 2.0 * x1 + x2 * x2 - 8.0 * x2 + 20.0
}

fn e(x1: f64, x2: f64) -> f64 {
    x1 * x1 / x2 - 3.0 / x1 + 2.0 * x1 * x2 * x2 - 9.0 / x2 + 12.0
}

fn region_a([x1, x2]: [f64; 2]) -> [f64; 3] {
    [2.0 * x1 + x2 - 6.0, 3.0 * x1 + x2 - 8.0, x1 - x2 - 1.0]
}

fn region_b([x1, x2]: [f64; 2]) -> [f64; 3] {
    [2.0 / x1 + x1 * x2 - 4.0, x1 + 3.0 * x2 / x1 - 5.0, x1 * x1 - 3.0 * x2 * x2 * x2 - 2.0]
}

fn region_c([x1, x2]: [f64; 2]) -> [f64; 2] {
    [-5.0 * x1 + 3.0 * x2 - 15.0, 4.0 * x1 + 3.0 * x2 - 45.0]
}

fn region_d([x1, x2, x3]: [f64; 3]) -> [f64; 3] {
    [2.0 * x1 + x2 + 5.0 * x3 - 10.0, x1 + 6.0 * x2 + 2.0 * x3 - 10.0, 10.0 - 9.0 * x1 - 7.0 * x2 - 3.0 * x3]
}

const P1: Program<2, 2, 0> = Program {
    objective: (Maximize, |[x1, x2]| (4.0 * x1 + 2.0 * x2 + 10.0) / (x1 + 2.0 * x2 + 5.0)),
    g: |[x1, x2]| [x1 + 3.0 * x2 - 30.0, -x1 + 2.0 * x2 - 5.0],
    h: none,
    bounds: [(0.0, 30.0), (0.0, 7.0)],
    best: (3.7142857142857144, [30.0, 0.0]),
};

const P2: Program<2, 0, 1> = Program {
    objective: (Minimize, |[x1, x2]| {
        pow((x1 + x2 + 1.0) / (x1 + x2 + 2.0), 1.5)
            * pow((x1 + x2 + 3.0) / (x1 + x2 + 4.0), 2.1)
            * pow((x1 + x2 + 5.0) / (x1 + x2 + 6.0), 1.2)
            * pow((x1 + x2 + 7.0) / (x1 + x2 + 8.0), 1.1)
    }),
    g: none,
    h: |[x1, x2]| [x1 - x2],
    bounds: [(1.0, 2.0), (1.0, 2.0)],
    best: (0.33603746699630616, [1.0, 1.0]),
};

const P3: Program<2, 0, 0> = Program {
    objective: (Minimize, |[x1, x2]| (x1 + x2 + 1.0) / (2.0 * x1 - x2 + 3.0)),
    g: none,
    h: none,
    bounds: [(0.0, 1.0), (0.0, 1.0)],
    best: (0.3333333333333333, [0.0, 0.0]),
};

const P4: Program<2, 2, 0> = Program {
    objective: (Maximize, |[x1, x2]| {
        (8.0 * x1 + 7.0 * x2 - 2.33 * sqrt(9.0 * x1 * x1 + 4.0 * x2 * x2))
            / (20.0 * x1 + 12.0 * x2 - 2.33 * sqrt(3.0 * x1 * x1 + 2.0 * x1 * x2 + 4.0 * x2 * x2))
    }),
    g: |[x1, x2]| [2.0 * x1 + x2 - 18.0, x1 + 2.0 * x2 - 16.0],
    h: none,
    bounds: [(0.0, 9.0), (0.0, 8.0)],
    best: (0.3382809795822425, [0.7140224732824693, 4.0]),
};

const P5: Program<2, 3, 0> = Program {
    objective: (Maximize, |[x1, x2]| (2.0 * x1 + x2) / x1 + 2.0 / x2),
    g: region_a,
    h: none,
    bounds: [(1.0, 2.25), (1.0, 4.0)],
    best: (6.5, [1.0, 4.0]),
};

const P6: Program<2, 3, 0> = Program {
    objective: (Maximize, |[x1, x2]| {
        (-x1 * x1 + 3.0 * x1 - x2 * x2 + 3.0 * x2 + 3.5) / (x1 + 1.0) + x2 / q(x1, x2)
    }),
    g: region_a,
    h: none,
    bounds: [(1.0, 2.25), (1.0, 4.0)],
    best: (4.060819160846712, [1.0, 1.7438231759326002]),
};

const P7: Program<2, 3, 0> = Program {
    objective: (Maximize, |[x1, x2]| {
        (-x1 * x1 * sqrt(x2) + 2.0 * x1 / x2 - x2 * x2 + 2.8 * x2 / x1 + 7.5) / (x1 * x2 * sqrt(x2) + 1.0)
            + (x2 + 0.1) / e(x1, x2)
    }),
    g: region_b,
    h: none,
    bounds: [(1.0, 3.0), (1.0, 3.0)],
    best: (5.516666666666667, [1.0, 1.0]),
};

const P8: Program<2, 0, 1> = Program {
    objective: (Maximize, |[x1, x2]| {
        (37.0 * x1 + 73.0 * x2 + 13.0) / (13.0 * x1 + 13.0 * x2 + 13.0)
            + (63.0 * x1 - 18.0 * x2 + 39.0) / (13.0 * x1 + 26.0 * x2 + 13.0)
    }),
    g: none,
    h: |[x1, x2]| [5.0 * x1 - 3.0 * x2 - 3.0],
    bounds: [(1.5, 3.0), (1.5, 4.0)],
    best: (5.0, [3.0, 4.0]),
};

const P9: Program<2, 5, 0> = Program {
    objective: (Minimize, |[x1, x2]| (2.0 * x1 + x2) / (x1 + 10.0) + 2.0 / (x2 + 10.0)),
    g: |[x1, x2]| {
        [
            -x1 * x1 - x2 * x2 + 3.0,
            -x1 * x1 - x2 * x2 + 8.0 * x2 - 14.0,
            2.0 * x1 + x2 - 6.0,
            3.0 * x1 + x2 - 8.0,
            x1 - x2 - 1.0,
        ]
    },
    h: none,
    bounds: [(1.0, 3.0), (1.0, 4.0)],
    best: (0.48560318250496776, [1.0, SQRT_2]),
};

const P10: Program<3, 1, 1> = Program {
    objective: (Maximize, |[x1, x2, x3]| {
        pow((13.0 * x1 + 13.0 * x2 + 13.0) / (37.0 * x1 + 73.0 * x2 + 13.0), -1.4)
            * pow((64.0 * x1 - 18.0 * x2 + 39.0) / (13.0 * x1 + 26.0 * x2 + 13.0), 1.2)
            - sqrt((x1 + 2.0 * x2 + 5.0 * x3 + 50.0) / (x1 + 5.0 * x2 + 5.0 * x3 + 50.0))
                * pow((x1 + 2.0 * x2 + 4.0 * x3 + 50.0) / (5.0 * x2 + 4.0 * x3 + 50.0), 1.1)
    }),
    g: |[x1, x2, x3]| [2.0 * x1 + x2 + 5.0 * x3 - 10.0],
    h: |[x1, x2, _]| [5.0 * x1 - 3.0 * x2 - 3.0],
    bounds: [(1.5, 3.0), (1.5, 4.0), (0.0, 1.1)],
    best: (8.279865532468383, [1.5, 1.5, 0.0]),
};

const P11: Program<2, 2, 0> = Program {
    objective: (Minimize, |[x1, x2]| (4.0 * x1 * x1 + x2 * x2 + 1.0) / (2.0 * x1 * x1 + 5.0 * x2 * x2 + 1.0)),
    g: region_c,
    h: none,
    bounds: [(0.0, 11.25), (0.0, 95.0 / 9.0)],
    best: (0.20619803867960182, [0.07375414328867619, 5.122923572147793]),
};

const P12: Program<2, 2, 0> = Program {
    objective: (Minimize, |[x1, x2]| {
        (3.0 * x1 * x1 + 5.0 * x2 * x2 + 1.0) / (4.0 * x1 * x1 + 3.0 * x2 * x2 + x2)
    }),
    g: region_c,
    h: none,
    bounds: [(0.0, 11.25), (0.0, 95.0 / 9.0)],
    best: (0.7519052895201673, [11.164694496757138, 0.11374067099048209]),
};

const P13: Program<2, 3, 0> = Program {
    objective: (Minimize, |[x1, x2]| {
        0.25 * (-x1 * x1 + 3.0 * x1 + 2.0 * x2 * x2 + 3.0 * x2 + 3.5) / (x1 + 1.0) - 1.75 * x2 / q(x1, x2)
    }),
    g: |[x1, x2]| [3.0 * x1 + x2 - 8.0, x1 - x2 / x1 - 1.0, 2.0 * x1 / x2 + x2 - 6.0],
    h: none,
    bounds: [(1.0, 3.0), (1.0, 3.0)],
    best: (0.8838686827047382, [1.618033988749895, 1.0]),
};

const P14: Program<2, 1, 0> = Program {
    objective: (Minimize, |[x1, x2]| {
        (x1 + x2 + 1.0) / (x1 + x2 + 2.0)
            + (x1 + x2 + 3.0) / (x1 + x2 + 4.0)
            + (x1 + x2 + 5.0) / (x1 + x2 + 6.0)
            - (x1 + x2 + 8.0) / (x1 + x2 + 7.0)
    }),
    g: |[x1, x2]| [x1 * x2 * x2 + x1 * x1 * x2 - 10.0],
    h: none,
    bounds: [(1.0, 2.0), (1.0, 2.0)],
    best: (1.3472222222222223, [1.0, 1.0]),
};

const P15: Program<2, 3, 0> = Program {
    objective: (Minimize, |[x1, x2]| {
        -1.35 * (x1 * x1 * sqrt(x2) - 2.0 * x1 / x2 + x2 * x2 - 2.8 * x2 / x1 + 7.5)
            / (x1 * x2 * sqrt(x2) + 1.0)
            + 12.99 * (x2 + 0.1) / e(x1, x2)
    }),
    g: region_b,
    h: none,
    bounds: [(1.0, 3.0), (1.0, 3.0)],
    best: (-2.3322183660759817, [2.6986906919299987, 1.2075855481055056]),
};

const P16: Program<3, 2, 0> = Program {
    objective: (Minimize, |[x1, x2, x3]| {
        (x1 * x1 + x2 * x2 + 2.0 * x1 * x3) / (x3 * x3 + 5.0 * x1 * x3) + (x1 + 1.0) / q(x1, x2)
    }),
    g: |[x1, x2, x3]| [x1 * x1 + x2 * x2 + x3 - 5.0, square(x1 - 2.0) + x2 * x2 + x3 * x3 - 5.0],
    h: none,
    bounds: [(1.0, 3.0), (1.0, 3.0), (1.0, 3.0)],
    best: (0.6352758065193259, [1.0, 1.0, 1.7320508075688772]),
};

const P17: Program<2, 3, 0> = Program {
    objective: (Minimize, |[x1, x2]| {
        x2 / q(x1, x2) - (x1 * x1 + 2.0 * x2 * x2 - 3.0 * x1 - 3.0 * x2 - 10.0) / (x1 + 1.0)
    }),
    g: |[x1, x2]| [2.0 * x1 + x2 * x2 - 6.0 * x2, 3.0 * x1 + x2 - 8.0, x1 * x1 - x2 - x1],
    h: none,
    bounds: [(1.0, 3.0), (1.0, 3.0)],
    best: (1.8833333333333333, [1.6666666666666667, 3.0]),
};

const P18: Program<3, 3, 0> = Program {
    objective: (Minimize, |[x1, x2, x3]| {
        (4.0 * x1 + 3.0 * x2 + 3.0 * x3 + 50.0) / (3.0 * x2 + 3.0 * x3 + 50.0)
            + (3.0 * x1 + 4.0 * x3 + 50.0) / (4.0 * x1 + 4.0 * x2 + 5.0 * x3 + 50.0)
            + (x1 + 2.0 * x2 + 4.0 * x3 + 50.0) / (x1 + 5.0 * x2 + 5.0 * x3 + 50.0)
            + (x1 + 2.0 * x2 + 4.0 * x3 + 50.0) / (5.0 * x2 + 4.0 * x3 + 50.0)
    }),
    g: region_d,
    h: none,
    bounds: [(0.0, 5.0), (0.0, 5.0 / 3.0), (0.0, 2.0)],
    best: (3.7109243697478993, [0.0, 1.6666666666666667, 0.0]),
};

const P19: Program<3, 3, 0> = Program {
    objective: (Minimize, |[x1, x2, x3]| {
        (3.0 * x1 + 5.0 * x2 + 3.0 * x3 + 50.0) / (3.0 * x1 + 4.0 * x2 + 5.0 * x3 + 50.0)
            + (3.0 * x1 + 4.0 * x3 + 50.0) / (4.0 * x1 + 3.0 * x2 + 2.0 * x3 + 50.0)
            + (4.0 * x1 + 2.0 * x2 + 4.0 * x3 + 50.0) / (5.0 * x1 + 4.0 * x2 + 3.0 * x3 + 50.0)
    }),
    g: region_d,
    h: none,
    bounds: [(0.0, 5.0), (0.0, 5.0 / 3.0), (0.0, 2.0)],
    best: (2.8276160776160775, [4.545454545454546, 0.9090909090909091, 0.0]),
};

const P20: Program<2, 2, 0> = Program {
    objective: (Minimize, |[x1, x2]| {
        (-x1 + 2.0 * x2 + 2.0) / (3.0 * x1 - 4.0 * x2 + 5.0) * (4.0 * x1 - 3.0 * x2 + 4.0)
            / (-2.0 * x1 + x2 + 3.0)
    }),
    g: |[x1, x2]| [x1 + x2 - 1.5, x1 - x2],
    h: none,
    bounds: [(0.0, 1.0), (0.0, 1.0)],
    best: (0.5333333333333333, [0.0, 0.0]),
};

/// P`number`, for numbers 1 to 20.
pub fn build(number: usize, request: &Request) -> Result<Benchmark, InputError> {
    match number {
        1 => P1.build(request),
        2 => P2.build(request),
        3 => P3.build(request),
        4 => P4.build(request),
        5 => P5.build(request),
        6 => P6.build(request),
        7 => P7.build(request),
        8 => P8.build(request),
        9 => P9.build(request),
        10 => P10.build(request),
        11 => P11.build(request),
        12 => P12.build(request),
        13 => P13.build(request),
        14 => P14.build(request),
        15 => P15.build(request),
        16 => P16.build(request),
        17 => P17.build(request),
        18 => P18.build(request),
        19 => P19.build(request),
        _ => P20.build(request),
    }
}
