//! Engineering design problems. Where papers give one name to different problems, each form has its own.

mod models;

use super::batched::{Definition, Function, lanes, lanes_mut};
use super::{Benchmark, Request};
use crate::InputError;
use crate::math::{Pack, vectorized};
use crate::search::Domain;
use models::{Model, Weld};

pub struct Design {
    pub name: &'static str,
    title: &'static str,
    /// The customary attribution.
    pub source: &'static str,
    model: Model,
    bounds: &'static [(f64, f64)],
    /// A variable that moves in steps is the whole number of its steps.
    integers: &'static [usize],
    inequalities: usize,
    optimum: f64,
    optimal_point: &'static [f64],
}

impl Design {
    pub fn build(&self, request: &Request) -> Result<Benchmark, InputError> {
        let Self { title, model, inequalities, optimum, .. } = *self;
        request.require_dim(self.bounds.len())?;
        let (lower, upper) = self.bounds.iter().copied().unzip();
        let domain = Domain { integers: self.integers.to_vec(), inequalities, ..Domain::new(lower, upper) };
        let function = Limited { model, constraints: vec![Pack::default(); inequalities] };
        Definition { title, function, domain, optimum, optimal_point: self.optimal_point.to_vec() }
            .into_benchmark(request)
    }
}

#[derive(Clone)]
struct Limited {
    model: Model,
    constraints: Vec<Pack>,
}

impl Function for Limited {
    fn values(&mut self, x: &[Pack]) -> Pack {
        vectorized!(S => {
            let ratios = lanes_mut::<S>(&mut self.constraints);
            let values = self.model.evaluate(lanes(x), ratios);
            for ratio in ratios {
                *ratio -= 1.0;
            }
            values.into()
        })
    }

    fn constraints(&self) -> &[Pack] {
        &self.constraints
    }
}

pub const DESIGNS: &[Design] = &[
    Design {
        name: "engineering/pressure-vessel",
        title: "Pressure vessel",
        source: "Sandgren 1990; Kannan and Kramer 1994",
        model: Model::PressureVessel(1.0),
        bounds: &[(0.0625, 6.1875), (0.0625, 6.1875), (10.0, 200.0), (10.0, 200.0)],
        integers: &[],
        inequalities: 4,
        optimum: 5885.332773616458,
        optimal_point: &[0.7781686413752182, 0.3846491626279576, 40.31961872410054, 200.0],
    },
    Design {
        name: "engineering/pressure-vessel-discrete",
        title: "Pressure vessel, its two thicknesses in sixteenths of an inch",
        source: "Sandgren 1990; Kannan and Kramer 1994",
        model: Model::PressureVessel(0.0625),
        bounds: &[(1.0, 99.0), (1.0, 99.0), (10.0, 200.0), (10.0, 200.0)],
        integers: &[0, 1],
        inequalities: 4,
        optimum: 6059.714335048436,
        optimal_point: &[13.0, 7.0, 42.09844559585071, 176.6365958425148],
    },
    Design {
        name: "engineering/spring",
        title: "Tension and compression spring",
        source: "Belegundu 1982; Arora 1989",
        model: Model::Spring,
        bounds: &[(0.05, 2.0), (0.25, 1.3), (2.0, 15.0)],
        integers: &[],
        inequalities: 4,
        optimum: 0.012665232788319417,
        optimal_point: &[0.05168906108276687, 0.3567177397994787, 11.28896575161386],
    },
    Design {
        name: "engineering/welded-beam",
        title: "Welded beam",
        source: "Rao 1996; Coello 2000",
        model: Model::WeldedBeam(Weld::Coello),
        bounds: &[(0.1, 2.0), (0.1, 10.0), (0.1, 10.0), (0.1, 2.0)],
        integers: &[],
        inequalities: 7,
        optimum: 1.724852308597365,
        optimal_point: &[0.205729639786064, 3.470488665628638, 9.036623910357973, 0.2057296397860846],
    },
    Design {
        name: "engineering/welded-beam-b",
        title: "Welded beam, as often misprinted",
        source: "after Rao 1996 and Coello 2000",
        model: Model::WeldedBeam(Weld::Misprinted),
        bounds: &[(0.1, 2.0), (0.1, 10.0), (0.1, 10.0), (0.1, 2.0)],
        integers: &[],
        inequalities: 7,
        optimum: 1.6952471649037546,
        optimal_point: &[0.205729639786064, 3.253120040744667, 9.036623910357973, 0.2057296397860846],
    },
    Design {
        name: "engineering/welded-beam-c",
        title: "Welded beam, in its older form",
        source: "Ragsdell and Phillips 1976; Deb 1991",
        model: Model::WeldedBeam(Weld::Ragsdell),
        bounds: &[(0.1, 2.0), (0.1, 10.0), (0.1, 10.0), (0.1, 2.0)],
        integers: &[],
        inequalities: 7,
        optimum: 2.380956580322518,
        optimal_point: &[0.2443689758017074, 6.217519715175833, 8.291471390487109, 0.2443689758017318],
    },
    Design {
        name: "engineering/speed-reducer",
        title: "Speed reducer",
        source: "Golinski 1970",
        model: Model::SpeedReducer,
        bounds: &[(2.6, 3.6), (0.7, 0.8), (17.0, 28.0), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5.0, 5.5)],
        integers: &[2],
        inequalities: 11,
        optimum: 2994.4710661468202,
        optimal_point: &[
            3.50000000000035,
            0.7,
            17.0,
            7.3,
            7.715319911479209,
            3.350214666096559,
            5.286654464980399,
        ],
    },
    Design {
        name: "engineering/three-bar-truss",
        title: "Three-bar truss",
        source: "Nowacki 1974; Ray and Saini 2001",
        model: Model::ThreeBarTruss,
        bounds: &[(0.0, 1.0), (0.0, 1.0)],
        integers: &[],
        inequalities: 3,
        optimum: 263.8958433764684,
        optimal_point: &[0.7886751345948918, 0.4082482904639038],
    },
    Design {
        name: "engineering/cantilever",
        title: "Cantilever of five hollow blocks",
        source: "Fleury and Braibant 1986",
        model: Model::Cantilever,
        bounds: &[(0.01, 100.0), (0.01, 100.0), (0.01, 100.0), (0.01, 100.0), (0.01, 100.0)],
        integers: &[],
        inequalities: 1,
        optimum: 1.3399563605990747,
        optimal_point: &[
            6.016015894150792,
            5.309173857413414,
            4.494329573323305,
            3.501474970425437,
            2.152665329672938,
        ],
    },
    Design {
        name: "engineering/gear-train",
        title: "Gear train",
        source: "Sandgren 1990",
        model: Model::GearTrain,
        bounds: &[(12.0, 60.0), (12.0, 60.0), (12.0, 60.0), (12.0, 60.0)],
        integers: &[0, 1, 2, 3],
        inequalities: 0,
        optimum: 2.7008571488860307e-12,
        optimal_point: &[43.0, 16.0, 19.0, 49.0],
    },
    Design {
        name: "engineering/tubular-column",
        title: "Tubular column",
        source: "Rao 1996",
        model: Model::TubularColumn,
        bounds: &[(2.0, 14.0), (0.2, 0.8)],
        integers: &[],
        inequalities: 2,
        optimum: 26.53132788013384,
        optimal_point: &[5.451156234254857, 0.291965477143707],
    },
    Design {
        name: "engineering/i-beam",
        title: "Deflection of an I-beam",
        source: "Gold and Krishnamurty 1997; Wang 2003",
        model: Model::IBeam,
        bounds: &[(10.0, 50.0), (10.0, 80.0), (0.9, 5.0), (0.9, 5.0)],
        integers: &[],
        inequalities: 2,
        optimum: 0.013074118905223335,
        optimal_point: &[50.0, 80.0, 0.9, 2.321792260692159],
    },
    Design {
        name: "engineering/clutch-brake",
        title: "Multiple-disk clutch brake, its thickness in half mm and its force in tens of N",
        source: "Osyczka 2002; Deb and Srinivasan 2006",
        model: Model::ClutchBrake,
        bounds: &[(60.0, 80.0), (90.0, 110.0), (2.0, 6.0), (60.0, 100.0), (2.0, 9.0)],
        integers: &[0, 1, 2, 3, 4],
        inequalities: 7,
        optimum: 0.31365661053440497,
        optimal_point: &[70.0, 90.0, 2.0, 78.0, 3.0],
    },
    Design {
        name: "engineering/car-side-impact",
        title: "Car side impact, its two materials as 0 or 1",
        source: "Gu et al. 2001; Gandomi, Yang and Alavi 2011",
        model: Model::CarSideImpact,
        bounds: &[
            (0.5, 1.5),
            (0.5, 1.5),
            (0.5, 1.5),
            (0.5, 1.5),
            (0.5, 1.5),
            (0.5, 1.5),
            (0.5, 1.5),
            (0.0, 1.0),
            (0.0, 1.0),
            (-30.0, 30.0),
            (-30.0, 30.0),
        ],
        integers: &[7, 8],
        inequalities: 10,
        optimum: 22.842969199133016,
        optimal_point: &[
            0.5,
            1.116365585446528,
            0.5,
            1.302197193070447,
            0.5,
            1.5,
            0.5,
            1.0,
            1.0,
            -19.56153033572846,
            0.0,
        ],
    },
];
