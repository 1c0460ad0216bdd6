//! The tolerances of the power problems, each with its unit and its reason. The Python side has its own table.

// In MW.

/// Limits that cross by no more than this differ only by rounding.
pub const CROSSED_LIMITS_MW: f64 = 2e-10;
/// A limit, a ramp or the edge of a simplex that is passed by no more than this is passed by rounding.
pub const FEASIBILITY_MW: f64 = 1e-10;
/// A smaller shortfall or excess in a sum of outputs is rounding, and must decide nothing.
pub const NEGLIGIBLE_MW: f64 = 1e-9;
/// A repair may leave a balance out by this, so that its result is well within [`NEGLIGIBLE_MW`].
pub const BALANCE_MW: f64 = 5e-10;
/// A candidate schedule may miss a sum over the fleet by this, which is a tenth of what the checker allows.
pub const CANDIDATE_MW: f64 = 1e-7;
/// An output this close to a limit, a zone, a change of fuel or a valve point is at that corner.
pub const CORNER_MW: f64 = 1e-6;

// As shares of the summed sizes of some outputs.

/// What double precision adds to [`FEASIBILITY_MW`] in a row of the simplex method.
pub const ROW_ROUNDING: f64 = 4e-16;
/// What it adds to [`BALANCE_MW`] in an hour of a dynamic dispatch.
pub const BALANCE_ROUNDING: f64 = 4e-15;
/// A dispatch may miss its balance by this share of the fleet, up to [`BALANCE_MW`].
pub const FLEET_ROUNDING: f64 = 4e-12;
/// Or by this share of the power that has to flow, where that is more.
pub const FLOW_ROUNDING: f64 = 2e-15;
/// A total this near to its target has met it.
pub const TOTAL_ROUNDING: f64 = 16.0 * f64::EPSILON;
/// Two totals this near are one state of a dynamic programme.
pub const SAME_TOTAL: f64 = 8.0 * f64::EPSILON;
/// Two outputs this near count as one, as on the two sides of a change of fuel.
pub const SAME_OUTPUT: f64 = 1e-14;

// As shares of the summed sizes of a value's terms.

/// The smallest relative gap that double precision can vouch for.
pub const FINEST_GAP: f64 = 1e-12;
/// Two values that differ by less are equal.
pub const VALUE_ROUNDING: f64 = 1e-14;
/// A triangle under the objective that is flatter is a line.
pub const FLAT: f64 = 1e-15;
/// Two pieces of a cost curve that miss each other's value or slope by less do meet.
pub const JOINT_ROUNDING: f64 = 1e-12;
/// A dispatch's final bound is lowered by this, or a quarter of the gap, to cover rounding in it and in any
/// dispatch that it is compared with.
pub const DISPATCH_BOUND_MARGIN: f64 = 1e-11;
/// A node's Lagrangian bound is lowered by this. Where offers are vast, they cancel to mere rounding.
pub const LAGRANGIAN_BOUND_MARGIN: f64 = 4.0 * f64::EPSILON;
/// A node's bound from the simplex method is lowered by this, for rounding and the tolerance of the limits.
pub const SIMPLEX_BOUND_MARGIN: f64 = 1e-13;
/// The bound of a dynamic dispatch on a grid is lowered by this, for the rounding of its long sums.
pub const GRID_BOUND_MARGIN: f64 = 1e-12;

// Of an AC network.

/// Per unit. A balance or a limit holds if it is missed by less, which is a hundredth of what the checker allows.
pub const AC_FEASIBILITY: f64 = 1e-8;
/// As a share of the largest price: the gradient of the Lagrangian at a local optimum.
pub const AC_STATIONARITY: f64 = 1e-6;
/// As a share of the objective: the summed products of slacks and multipliers at a local optimum.
pub const AC_COMPLEMENTARITY: f64 = 1e-8;

// Others.

/// As a share of the loss matrix: covers the rounding in its test for definiteness.
pub const DEFINITENESS_MARGIN: f64 = 1e-11;
/// A smaller pivot would ruin the inverse of a basis.
pub const LEAST_PIVOT: f64 = 1e-9;
/// Relative. An iteration whose next step is smaller has converged.
pub const LEAST_STEP: f64 = 1e-15;
/// Positions along a cost curve, on which an arch is 1 long, that differ by less are one.
pub const SAME_POSITION: f64 = 1e-11;
/// As a share of a unit's range: a narrower span is not split.
pub const LEAST_SPAN: f64 = 1e-9;
/// Per MWh: prices near 0 that differ by less are equal.
pub const NEGLIGIBLE_MONEY: f64 = 1e-9;
/// As a share of a price: the spread within which the units' incremental costs count as equal.
pub const PRICE_AGREEMENT: f64 = 2e-3;
