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

# In per unit, on an AC network.
AC_CHECK_TOLERANCE = 1e-6
"""By default a balance or a limit counts as kept if it is missed by no more than this."""
AC_CANDIDATE = 1e-8
"""The methods keep balances and limits to this. A narrower range is a constant."""
AC_ACTIVE = 1e-5
"""A limit with no more room than this binds."""

# Relative gaps.
OPTIMAL_GAP = 1e-6
"""An answer that is proven to this gap is called optimal. It is the default, but for the next four."""
DISPATCH_GAP = 1e-9
"""The bound of a dispatch, and of a convex dynamic dispatch, needs no solver's tolerance."""
NON_CONVEX_DAY_GAP = 1e-3
"""With valve points, zones or fuels a dynamic dispatch's bound stalls near this, so waiting seldom pays."""
LARGE_FLEET_GAP = 1e-4
"""A large fleet that meets a load seldom closes further in any useful time."""
VERY_LARGE_FLEET_GAP = 3e-3
"""Where the MILP is out of reach, a Lagrangian bound comes this close even with few units."""
OPERATION_GAP = 1e-7
"""The value of a site's given capacities is proven ten times as closely as an optimum."""

# As shares of the turnover, which is the summed size of a value's terms.
CONTRADICTION = 1e-8
"""How far a bound may pass its answer, or two pricings differ. Any further, and one of the two is wrong."""
ROUNDING = 1e-11
"""Values closer than this cannot be told apart."""
BOUND_MARGIN = 2e-13
"""A Lagrangian bound on a network is lowered by this, for the rounding of its terms and of the flows."""
CONIC_MARGIN = 1e-14
"""A bound from conic duals is lowered by this, and a dual is moved this far into its cone."""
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
NEGLIGIBLE_FACTOR = 1e-11
"""MW per MW. A smaller PTDF is the rounding of 0; one of 0.001 would still leave a large grid insecure."""
INTEGRALITY = 1e-8
"""How far a store's direction may be from 0 or 1; times its power, it must stay a negligible flow."""
WHOLE_COUNT = 1e-5
"""A count of units in a relaxed solution that is this close to a whole number is one."""

# Each of one method.
DEMAND_ROUNDING = 1e-15
"""As a share of an island's demand: the rounding of the sum of its loads."""
RANGE_MARGIN = 1e-12
"""As a share of an island's summed limits: more than their rounding could cut off a unit's range."""
SMALL_OVERLOAD_MW = 1e-3
"""A smaller overload is proven to the same precision in MW as this one."""
FIRST_SECANT_MW = 1e-4
"""The reach of the secant around an output. Its slope is then right to the last digit of a price."""
VERTEX_REACH = 1000
"""Times the MW by which an interior point misses its rows: a vertex that keeps them lies this near."""
DAY_ROUNDINGS = 10
"""The margins of a dynamic dispatch's repair, and those of its bound, come to fewer roundings than this."""
MOMENT = 1e-9
"""Hours. Added to a time, so that rounding does not put the start of an hour in the one before."""
AT_LIMIT = 1e-6
"""As a share of its limit: a capacity this close to it is held back by it."""
IDLE_MW = 1e-12
"""An output of 0 means off, so a unit that runs at a `p_min` of 0 is given this."""
SHORTFALL = 1e-10
"""As a share of the peak load: more than its rounding, and less than a site's owner could measure."""
BOX_MARGIN = 1e-6
"""As a share of a capacity's limit: what the solver's rounding could cut off the box."""
FINEST_GAP = 1e-12
"""Progress is counted in digits of the gap, and doubles hold no more than these."""
AT_FAULT = 1e-6
"""A line is a cause if one more MW of its limit would lower the overload by more MW than this."""
OVERLOAD_PRECISION = 1e-7
"""As a share of the least overload."""
PRICE_STEP_MW = 1e-4
"""Prices are those of steps this small, since costs that are not convex have no others."""
UNCERTAIN, SAME_POINT = 1e-4, 1e-5
"""Lengths along the front: how far the gap of a proof lets a point stray, and how near is the same."""
TIE_SHARE, TIE_GAP, TIE_GAIN = 1e-5, 1e-11, 1e-3
"""Ties at an end are broken by this share of the other objective, to this gap, if that gains so much."""
LEAST_COUNT = 1e-6
"""Units. A smaller count in a relaxed solution is the solver's rounding of none."""
LEAST_VIOLATION = 1e-4
"""As a share of the divisor: a shallower cut is not worth its row."""
