//! APGSK-IMODE (Mohamed et al. 2021): two populations run side by side, and then the better runs alone.

mod apgsk;
mod imode;

use apgsk::Apgsk;
use imode::Imode;

use super::prelude::*;
use crate::search::Ranking;

/// Iterations in a cycle. Both populations run in its first half.
const CYCLE: u64 = 100;

struct Hybrid {
    apgsk: Apgsk,
    imode: Imode,
    imode_leads: bool,
}

pub fn build(settings: &mut Settings) -> Built {
    let dim = settings.dim();
    let size = settings.population(30 * dim, apgsk::FINAL_SIZE + imode::FINAL_SIZE)?;
    let quarter = share_of(size, 0.25, apgsk::FINAL_SIZE);
    Ok(Box::new(Hybrid {
        apgsk: Apgsk::new(quarter, dim),
        imode: Imode::new(size - quarter, dim),
        imode_leads: true,
    }))
}

fn best_score(members: &Population, ranking: Ranking) -> Score {
    members.scores[ranking.best(&members.scores)]
}

impl Algorithm for Hybrid {
    fn start(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        search.start_uniform(&mut self.imode.members, rng)?;
        search.start_uniform(&mut self.apgsk.members, rng)
    }

    fn step(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        let (phase, ranking) = (search.iterations() % CYCLE, search.ranking());
        if phase == CYCLE / 2 {
            self.imode_leads = ranking
                .no_worse(best_score(&self.imode.members, ranking), best_score(&self.apgsk.members, ranking));
        }
        if phase < CYCLE / 2 || self.imode_leads {
            self.imode.generation(search, rng)?;
        }
        if phase < CYCLE / 2 || !self.imode_leads {
            self.apgsk.generation(search, rng)?;
        }
        if phase == CYCLE - 1 {
            let (imode, apgsk) = (&mut self.imode.members, &mut self.apgsk.members);
            let (leader, other) = if self.imode_leads { (imode, apgsk) } else { (apgsk, imode) };
            other.adopt(ranking.worst(&other.scores), leader, ranking.best(&leader.scores));
        }
        Ok(())
    }
}
