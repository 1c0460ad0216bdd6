//! RUN, the Runge-Kutta optimiser (Ahmadianfar et al. 2021).

use super::prelude::*;

struct RungeKutta {
    members: Population,
    trial: Population,
    mean: Vector,
    /// The present member's step size Δ.
    step_sizes: Vector,
    /// The present member's weights w in the enhancement.
    weights: Vector,
}

pub fn build(settings: &mut Settings) -> Built {
    let dim = settings.dim();
    Ok(Box::new(RungeKutta {
        members: Population::new(settings.population(50, 4)?, dim),
        trial: Population::new(1, dim),
        mean: Vector::zeros(dim),
        step_sizes: Vector::zeros(dim),
        weights: Vector::zeros(dim),
    }))
}

/// The numbers that all coordinates of one Runge-Kutta step share.
struct Slope {
    c: f64,
    u: [f64; 4],
}

impl Slope {
    #[inline(always)]
    fn draw(rng: &mut Rng) -> Self {
        Self { c: (1 + rng.below(2)) as f64 * (1.0 - rng.uniform()), u: [(); 4].map(|()| rng.uniform()) }
    }

    /// (k₁ + 2k₂ + 2k₃ + k₄)/6 between a better point p and a worse point q.
    #[inline(always)]
    fn between<S: Simd>(
        &self,
        p: Lanes<S>,
        q: Lanes<S>,
        delta: Lanes<S>,
        draws: &mut VectorRng<S>,
    ) -> Lanes<S> {
        let (r1, r2) = draws.uniforms();
        let mut k = 0.5 * (self.u[0] * q - self.c * p);
        let mut sum = k;
        for (u, h, weight) in [(self.u[1], 0.5, 2.0), (self.u[2], 0.5, 2.0), (self.u[3], 1.0, 1.0)] {
            let reach = h * delta * k;
            k = 0.5 * (u * (q + r2 * reach) - (self.c * p + r1 * reach));
            sum += weight * k;
        }
        sum * (1.0 / 6.0)
    }
}

impl RungeKutta {
    /// Δ = 2**u** |**u** (B − u x̄ + u (x − **u** S) `decay`)|.
    #[inline(always)]
    fn size_step<S: Simd>(
        &mut self,
        i: usize,
        decay: f64,
        search: &Evaluator<'_>,
        rng: &mut Rng,
        draws: &mut VectorRng<S>,
    ) {
        let (x, best, mean) =
            (self.members.points.lanes::<S>(i), search.best().lanes::<S>(), self.mean.lanes::<S>());
        let (span, u1, u2) = (search.space.span.lanes::<S>(), rng.uniform(), rng.uniform());
        for (j, delta) in self.step_sizes.lanes_mut::<S>().iter_mut().enumerate() {
            let (outer, inner) = draws.uniforms();
            let gamma = u2 * decay * (x[j] - draws.uniform() * span[j]);
            *delta = 2.0 * outer * (inner * (best[j] - u1 * mean[j] + gamma)).abs();
        }
    }

    /// y = x_c (1 ± s g) + s RK + μ (B − x_c), or B (1 ± s g) + s RK + μ (a − b).
    #[inline(always)]
    fn integrate<S: Simd>(
        &mut self,
        i: usize,
        s: f64,
        search: &Evaluator<'_>,
        rng: &mut Rng,
        draws: &mut VectorRng<S>,
    ) {
        let (Population { points, scores }, ranking) = (&self.members, search.ranking());
        let donors: [usize; 3] = rng.distinct(points.len(), i);
        let rival = donors[ranking.best(&donors.map(|k| scores[k]))];
        let (p, q) = if ranking.better(scores[i], scores[rival]) { (i, rival) } else { (rival, i) };
        let [x, p, q, a, b] = [i, p, q, donors[0], donors[1]].map(|k| points.lanes::<S>(k));
        let (best, delta) = (search.best().lanes::<S>(), self.step_sizes.lanes::<S>());
        let (slope, stretch, is_about_best) = (Slope::draw(rng), s * 2.0 * rng.uniform(), rng.chance(0.5));
        let y = self.trial.points.lanes_mut::<S>(0);
        draws.fill_normal(y);
        for j in 0..y.len() {
            let ((u1, u2), mu) = (draws.uniforms(), 0.5 + 0.1 * y[j]);
            let crossed = u1.lt(0.5).select(x[j], a[j]);
            let (base, pull) =
                if is_about_best { (best[j], a[j] - b[j]) } else { (crossed, best[j] - crossed) };
            let moved = base
                + u2.lt(0.5).select(stretch, -stretch) * base
                + s * slope.between(p[j], q[j], delta[j], draws)
                + mu * pull;
            y[j] = moved.unless_nan(x[j]);
        }
    }

    /// A point about a mixture z of B and the mean m of three members.
    #[inline(always)]
    fn enhance<S: Simd>(
        &mut self,
        i: usize,
        search: &Evaluator<'_>,
        rng: &mut Rng,
        draws: &mut VectorRng<S>,
    ) {
        let [a, b, c] = rng.distinct(self.members.len(), i).map(|k| self.members.points.lanes::<S>(k));
        let (scale, r) = (2.0 * libm::exp(-5.0 * rng.uniform() * search.tau()), rng.below(3) as f64 - 1.0);
        let (y, w, best) =
            (self.trial.points.lanes_mut::<S>(0), self.weights.lanes_mut::<S>(), search.best().lanes::<S>());
        draws.fill_normal(y);
        for j in 0..y.len() {
            let ((beta, u), n, m) = (draws.uniforms(), y[j], (a[j] + b[j] + c[j]) * (1.0 / 3.0));
            let z = beta * best[j] + (1.0 - beta) * m;
            w[j] = scale * draws.uniform();
            let (near, far) =
                (z + r * w[j] * (z - m + n).abs(), z - m + r * w[j] * (2.0 * u * z - m + n).abs());
            y[j] = w[j].lt(1.0).select(near, far);
        }
    }

    /// From the failed point y: (1 − u) y + s (RK(x, y) + 2**u** B − y).
    #[inline(always)]
    fn retry<S: Simd>(
        &mut self,
        i: usize,
        s: f64,
        search: &Evaluator<'_>,
        rng: &mut Rng,
        draws: &mut VectorRng<S>,
    ) {
        let (x, best, delta) =
            (self.members.points.lanes::<S>(i), search.best().lanes::<S>(), self.step_sizes.lanes::<S>());
        let (slope, kept) = (Slope::draw(rng), 1.0 - rng.uniform());
        for (j, y) in self.trial.points.lanes_mut::<S>(0).iter_mut().enumerate() {
            let step = slope.between(x[j], *y, delta[j], draws) + 2.0 * draws.uniform() * best[j] - *y;
            *y = (kept * *y + s * step).unless_nan(x[j]);
        }
    }

    #[inline(always)]
    fn try_trial<S: Simd>(&mut self, i: usize, search: &mut Evaluator<'_>) -> Flow<bool> {
        let is_better = beats(search, &mut self.trial, self.members.scores[i])?;
        if is_better {
            adopt_with_mean::<S>(&mut self.members, i, &self.trial, &mut self.mean);
        }
        Ok(is_better)
    }

    #[inline(always)]
    fn advance<S: Simd>(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        let (scale, decay) = (20.0 * libm::exp(-12.0 * search.tau()), libm::exp(-4.0 * search.tau()));
        let draws = &mut rng.fork::<S>();
        average::<S>(&self.members.points, self.members.len(), &mut self.mean);
        for i in 0..self.members.len() {
            let s = rng.between(-scale, scale);
            self.size_step::<S>(i, decay, search, rng, draws);
            self.integrate::<S>(i, s, search, rng, draws);
            self.try_trial::<S>(i, search)?;
            if rng.chance(0.5) {
                self.enhance::<S>(i, search, rng, draws);
                if !self.try_trial::<S>(i, search)? && rng.uniform() < self.weights[rng.below(search.dim())] {
                    self.retry::<S>(i, s, search, rng, draws);
                    self.try_trial::<S>(i, search)?;
                }
            }
        }
        Ok(())
    }
}

impl Algorithm for RungeKutta {
    fn start(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        search.start_uniform(&mut self.members, rng)
    }

    fn step(&mut self, search: &mut Evaluator<'_>, rng: &mut Rng) -> Flow {
        vectorized!(S => self.advance::<S>(search, rng))
    }
}
