//! Budget allocation in the portfolio: what each member has spent and found, and whose turn is next.

use super::{descents, is_all_integer};
use crate::algorithms::prelude::*;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Member {
    /// A local search from a random point.
    Multistart,
    /// A local search from the best point with a few coordinates changed (Wales and Doye 1997).
    BasinHopping,
    /// CMA-ES with a population that doubles from run to run (Auger and Hansen 2005).
    IpopCma,
    /// CMA-ES with a small first step, as in BIPOP (Hansen 2009).
    LocalCma,
    /// L-SHADE, and the one long run of L-SRTDE.
    Shade,
    /// Searches along whole lines through the best point, in directions that separate the variables.
    ConjugateLines,
    /// Differential evolution on whole numbers.
    IntegerDe,
}

use Member::*;

/// Runs that end within this share of each other have found the same minimum.
const SAME_VALUE: f64 = 1e-10;

const MEMBERS: [Member; 7] = [Multistart, BasinHopping, IpopCma, LocalCma, Shade, ConjugateLines, IntegerDe];

#[derive(Clone, Copy, Default)]
struct Record {
    spent: u64,
    /// The best and the worst result of its runs.
    results: Option<(Score, Score)>,
}

pub struct Allocation {
    records: [Record; MEMBERS.len()],
    has_conjugate_lines: bool,
}

impl Allocation {
    pub fn new(has_conjugate_lines: bool) -> Self {
        Self { records: Default::default(), has_conjugate_lines }
    }

    pub fn record(&mut self, member: Member, spent: u64, result: Score, search: &Evaluator<'_>) {
        self.records[member as usize].spent += spent;
        // A local run from the best point often falls back into its valley, which is no find of its own.
        let slack = SAME_VALUE * result.value.abs().max(search.value_unit());
        let is_known = |other: Member| (self.best(other).value - result.value).abs() <= slack;
        if member == LocalCma && !search.is_constrained() && MEMBERS.into_iter().any(is_known) {
            return;
        }
        let ranking = search.final_ranking();
        let (best, worst) = self.records[member as usize].results.get_or_insert((result, result));
        *best = if ranking.better(result, *best) { result } else { *best };
        *worst = if ranking.better(*worst, result) { result } else { *worst };
    }

    fn best(&self, member: Member) -> Score {
        self.records[member as usize].results.map_or(Score::WORST, |results| results.0)
    }

    pub fn leads(&self, member: Member, search: &Evaluator<'_>) -> bool {
        MEMBERS.iter().all(|&other| search.final_ranking().no_worse(self.best(member), self.best(other)))
    }

    /// A member's share of the budget, relative to the others'. The figures were tuned on instances 1 to
    /// 15 of the BBOB functions.
    fn share(&self, member: Member, search: &Evaluator<'_>) -> f64 {
        let ranking = search.final_ranking();
        let leads = self.leads(member, search);
        // Descents are cheap: if one matches a whole run of CMA-ES, there is no global trend to follow.
        let matches = |other: Member| {
            self.records[other as usize]
                .results
                .is_some_and(|(_, worst)| ranking.no_worse(self.best(Multistart), worst))
        };
        // Rounding and equalities hide from CMA-ES the shape that it learns from.
        let hinders_cma = search.has_equalities() || search.space.integers().len() > 0;
        // On some rugged objectives an IPOP run never settles, and only small steps make progress.
        let outdoes_ipop = self.records[IpopCma as usize]
            .results
            .is_some_and(|(wide, _)| ranking.better(self.best(member), wide));
        match member {
            IntegerDe if is_all_integer(search) => 2.0,
            Multistart if is_all_integer(search) => 0.0,
            _ if is_all_integer(search) && member != ConjugateLines => 0.3,
            IntegerDe => 0.0,
            ConjugateLines if !self.has_conjugate_lines || !descents::suits_conjugate_lines(search) => 0.0,
            ConjugateLines if leads => 0.3,
            Multistart if matches(IpopCma) || matches(LocalCma) => {
                if search.is_constrained() {
                    1.5
                } else {
                    0.7
                }
            }
            BasinHopping | Shade if leads => 1.0,
            Multistart | BasinHopping | Shade | IpopCma if hinders_cma => 0.4,
            Shade if search.is_constrained() => 0.4,
            LocalCma if outdoes_ipop && !search.is_constrained() => 1.0,
            LocalCma if leads => 0.5,
            Multistart | BasinHopping => 0.05,
            LocalCma | Shade | ConjugateLines => 0.1,
            IpopCma => 1.0,
        }
    }

    /// The member that is furthest behind its share. L-SHADE's next run is of a known length, so it is
    /// due only when half of that has been earned. The conjugate lines are short and may settle everything, so they
    /// go first. The first IPOP run may take most of the budget, so it waits until the short searches have had turns.
    pub fn next(&self, shade_length: u64, search: &Evaluator<'_>) -> Member {
        let load = |member: Member| {
            let ahead = match member {
                Shade => shade_length as f64 / 2.0,
                IpopCma if self.records[IpopCma as usize].spent == 0 => shade_length as f64,
                ConjugateLines => f64::EPSILON,
                _ => 1.0,
            };
            (self.records[member as usize].spent as f64 + ahead) / self.share(member, search)
        };
        MEMBERS.into_iter().min_by(|&a, &b| load(a).total_cmp(&load(b))).unwrap_or(IpopCma)
    }
}
