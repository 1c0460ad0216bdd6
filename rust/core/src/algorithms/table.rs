//! Every search method, by name.

use super::*;

const fn method(
    name: &'static str,
    title: &'static str,
    source: &'static str,
    population: &'static str,
    build: fn(&mut Settings) -> Built,
) -> Method {
    Method { name, title, source, population, depends_on_origin: false, build }
}

impl Method {
    const fn origin_dependent(self) -> Self {
        Self { depends_on_origin: true, ..self }
    }
}

#[rustfmt::skip]
pub const METHODS: &[Method] = &[
    method("auto", "Portfolio of the strongest general methods", "gridswarm", "set by each member", auto::build),
    method("woa", "Whale optimisation algorithm", "Mirjalili and Lewis 2016", "30", woa::plain).origin_dependent(),
    method("cwoa-iw", "Chaotic whale optimisation with inertia weight", "Danso et al. 2026", "30", woa::chaotic).origin_dependent(),
    method("jaya", "JAYA", "Rao 2016", "50", jaya::plain).origin_dependent(),
    method("cjaya", "Chaotic JAYA", "Yu et al. 2018", "50", jaya::chaotic).origin_dependent(),
    method("mp-cjaya", "Multi-population chaotic JAYA", "Yu et al. 2018", "50", jaya::multi_population).origin_dependent(),
    method("ceo", "Chaotic evolution optimisation", "Dong et al. 2025", "50", ceo::plain),
    method("iceo", "Improved chaotic evolution optimisation", "Dong et al. 2026", "50", ceo::improved).origin_dependent(),
    method("tfwo", "Turbulent flow of water-based optimisation", "Ghasemi et al. 2020", "72", tfwo::build),
    method("csa", "Crow search algorithm", "Askarzadeh 2016", "20", crow::plain),
    method("ccsa", "Chaotic crow search algorithm", "Rizk-Allah et al. 2018", "20", crow::chaotic),
    method("de", "Differential evolution", "Storn and Price 1997", "50", de::build),
    method("pso", "Particle swarm optimisation", "Kennedy and Eberhart 1995; Shi and Eberhart 1998", "30", pso::build),
    method("gwo", "Grey wolf optimiser", "Mirjalili, Mirjalili and Lewis 2014", "30", gwo::build).origin_dependent(),
    method("cma-es", "Covariance matrix adaptation evolution strategy with restarts", "Hansen 2016; Auger and Hansen 2005", "4 + 3 ln D, doubling", cma_es::build),
    method("l-shade", "Success-history differential evolution with a shrinking population", "Tanabe and Fukunaga 2014", "18 D, shrinking to 4", l_shade::build),
];
