use super::{Capacity, Decoder, Sizing, Step, Storage};
use crate::random::Rng;

const TOLERANCE: f64 = 1e-7;
const CAPACITY: Capacity = Capacity { least: 0.0, most: 100.0, annual_cost: 1.0, running_cost: 0.05 };
const STORAGE: Storage =
    Storage { stored_per_mw: 0.9, drawn_per_mw: 1.25, soc_min: 0.2, soc_max: 0.8, power_per_energy: 0.5 };

fn random_step(rng: &mut Rng) -> Step {
    let buy = rng.between(-0.3, 1.2);
    let (wind, pv) = (rng.between(-1.0, 1.0).max(0.0), rng.between(-1.0, 1.0).max(0.0));
    Step { wind, pv, load: rng.between(0.0, 40.0), buy, sell: buy - rng.between(-0.2, 0.5).max(0.0) }
}

#[test]
fn whether_the_load_is_served_depends_on_the_capacities_alone() {
    let rng = &mut Rng::new(2);
    let mut served = 0;
    for _ in 0..3000 {
        let steps: Vec<Step> = (0..=rng.below(40)).map(|_| random_step(rng)).collect();
        let (tie_line, period) = (rng.between(0.0, 45.0), 1 + rng.below(steps.len()));
        let site = Sizing::new([CAPACITY; 3], STORAGE, tie_line, steps.clone(), period).unwrap();
        let mut genes: Vec<f64> = (0..site.genes()).map(|_| rng.uniform()).collect();
        let mut decoder = Decoder::new(site);
        let unserved = decoder.decode(&genes, |_| {}).unserved;
        genes[3..].fill_with(|| rng.between(-0.2, 1.2).clamp(0.0, 1.0));
        let mut schedule = Vec::new();
        let outcome = decoder.decode(&genes, |flows| schedule.push(flows));
        assert!((outcome.unserved - unserved).abs() < TOLERANCE);
        served += usize::from(unserved == 0.0);

        let [wind_mw, pv_mw, energy] = outcome.capacities;
        let mut level = schedule[steps.len() - 1].stored_mwh;
        for (step, flows) in steps.iter().zip(&schedule) {
            let supply =
                flows.wind_used + flows.pv_used + flows.discharge + flows.grid_import + flows.unserved;
            assert!((supply - flows.charge - flows.grid_export - step.load).abs() < TOLERANCE);
            assert!(flows.wind_used <= step.wind * wind_mw && flows.pv_used <= step.pv * pv_mw);
            assert!(flows.charge * flows.discharge == 0.0 && flows.grid_import * flows.grid_export == 0.0);
            assert!(flows.charge.max(flows.discharge) <= 0.5 * energy + TOLERANCE);
            level += 0.9 * flows.charge - 1.25 * flows.discharge;
            assert!((level - flows.stored_mwh).abs() < TOLERANCE);
            assert!(0.2 * energy - TOLERANCE <= level && level <= 0.8 * energy + TOLERANCE);
        }
    }
    assert!((500..2500).contains(&served), "both outcomes must be common, but {served} were served");
}

#[test]
fn supply_follows_the_merit_order() {
    let flows = |buy, sell| {
        let step = Step { wind: 1.0, pv: 0.0, load: 10.0, buy, sell };
        let flows =
            Sizing::new([CAPACITY; 3], STORAGE, 20.0, vec![step], 1).unwrap().supply(0, 50.0, 0.0, 0.0);
        [flows.wind_used, flows.grid_import, flows.grid_export]
    };
    assert_eq!(flows(0.5, 0.15), [30.0, 0.0, 20.0]);
    assert_eq!(flows(0.5, 0.01), [10.0, 0.0, 0.0]);
    assert_eq!(flows(-0.3, -0.3), [0.0, 10.0, 0.0]);
}
