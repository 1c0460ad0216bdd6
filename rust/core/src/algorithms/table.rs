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
    method("jso", "L-SHADE with staged limits and a weighted mutation", "Brest, Maučec and Bošković 2017", "25 √D ln D, shrinking to 4", jso::build),
    method("l-srtde", "Success-rate differential evolution with a shrinking population", "Stanovov and Semenkin 2024", "20 D, shrinking to 4", l_srtde::build),
    method("spso2011", "Standard particle swarm optimisation 2011", "Zambrano-Bigiarini, Clerc and Rojas 2013; not verified against its source", "40", rivals::spso2011::build),
    method("abc", "Artificial bee colony", "Karaboga and Basturk 2007", "25 food sources", rivals::abc::build),
    method("bbo", "Biogeography-based optimisation", "Simon 2008", "50", rivals::bbo::build),
    method("firefly", "Firefly algorithm", "Yang 2010; not verified against its source", "20", rivals::firefly::build),
    method("dragonfly", "Dragonfly algorithm", "Mirjalili 2016; not verified against its source", "40", rivals::dragonfly::build).origin_dependent(),
    method("hho", "Harris hawks optimisation", "Heidari et al. 2019", "30", rivals::hho::build).origin_dependent(),
    method("ga", "Real-coded genetic algorithm", "Deb and Agrawal 1995", "50", rivals::ga::build),
    method("clpso", "Comprehensive learning particle swarm optimisation", "Liang et al. 2006; not verified against its source", "40", rivals::clpso::build),
    method("code", "Composite differential evolution", "Wang, Cai and Zhang 2011", "30", rivals::code::build),
    method("ao", "Artemisinin optimisation", "Yuan et al. 2024", "50", rivals::ao::build).origin_dependent(),
    method("info", "Weighted mean of vectors", "Ahmadianfar et al. 2022", "50", rivals::info::build).origin_dependent(),
    method("avoa", "African vultures optimisation algorithm", "Abdollahzadeh, Gharehchopogh and Mirjalili 2021", "50", rivals::avoa::build).origin_dependent(),
    method("run", "Runge-Kutta optimiser", "Ahmadianfar et al. 2021", "50", rivals::run::build).origin_dependent(),
    method("esc", "Escape algorithm", "Ouyang et al. 2024", "50", rivals::esc::build),
    method("hso", "Holistic swarm optimisation", "Akbari, Rahimnejad and Gadsden 2025; not verified against its source", "30", rivals::hso::build),
    method("toc", "Tornado optimiser with Coriolis force", "Braik et al. 2025; not verified against its source", "50", rivals::toc::build).origin_dependent(),
    method("aoo", "Animated oat optimisation", "Wang et al. 2025", "50", rivals::aoo::build).origin_dependent(),
    method("madde", "Differential evolution with multiple adaptation", "Biswas et al. 2021", "2 D² (fewer beyond D = 100), shrinking to 4", rivals::madde::build).origin_dependent(),
    method("apgsk-imode", "Gaining-sharing knowledge with multi-operator differential evolution", "Mohamed et al. 2021; not verified against its source", "30 D, shrinking to 16", rivals::apgsk_imode::build).origin_dependent(),
];
