"""The tolerances of the power problems, each with its unit and its reason. Rust has a table of its own."""

# In MW.
LARGEST_MW = 1e7
"""No unit of a commitment, load or tie line is larger: the tolerances below would drown in its rounding."""
ACTIVE_MW = 1e-4
"""A limit with no more room than this binds. An interior-point method comes no nearer to some limits."""
CHECK_TOLERANCE_MW = 1e-6
"""By default a rule counts as kept if it is missed by no more than this, a watt."""
CANDIDATE_MW = 1e-7
"""A method drops a candidate that misses a rule by more, so that what it keeps passes the checker."""
NEGLIGIBLE_MW = 1e-9
"""The precision that the methods ask of a solver. A smaller flow or excess is rounding."""
BALANCE_ROUNDING = 2e-14
"""The share of the summed MW by which double precision may miss a balance. The methods use up half."""

# Relative gaps.
OPTIMAL_GAP = 1e-6
"""An answer that is proven to this gap is called optimal. It is the default, but for the next three."""
DISPATCH_GAP = 1e-9
"""The bound of a dispatch, and of a convex dynamic dispatch, needs no solver's tolerance."""
NON_CONVEX_DAY_GAP = 1e-3
"""With valve points, zones or fuels a dynamic dispatch's bound stalls near this, so waiting seldom pays."""
LARGE_FLEET_GAP = 1e-4
"""A large fleet that meets a load seldom closes further in any useful time."""
OPERATION_GAP = 1e-7
"""The value of a site's given capacities is proven ten times as closely as an optimum."""

# As shares of the turnover, which is the summed size of a value's terms.
CONTRADICTION = 1e-8
"""How far a bound may pass its answer, or two pricings differ. Any further, and one of the two is wrong."""
ROUNDING = 1e-11
"""Values closer than this cannot be told apart."""
BOUND_MARGIN = 2e-13
"""A Lagrangian bound on a network is lowered by this, for the rounding of its terms and of the flows."""
COST_JUMP = 1e-10
"""The most by which two pieces of one continuous cost curve may miss each other."""
COST_DIP = 1e-4
"""How far figures that are printed with few digits may bend a convex cost curve the wrong way."""

# For the solvers.
NEGLIGIBLE_MONEY = 1e-9
"""Per MW or per hour. HiGHS cannot tell prices or tangents apart that differ by less."""
INTERIOR_POINT_TOLERANCE = 1e-12
"""Relative. Prices are only as good as the gap, so it is as fine as double precision allows."""
ACTIVE_SHARE = 1e-6
"""`ACTIVE_MW` for a programme of any size: as a share of its usual figure."""
INTEGRALITY = 1e-8
"""How far a store's direction may be from 0 or 1; times its power, it must stay a negligible flow."""
WHOLE_COUNT = 1e-5
"""A count of units in a relaxed solution that is this close to a whole number is one."""
