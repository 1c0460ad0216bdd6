"""The AC power flow, the local optimum of the AC optimal power flow, and its bounds."""
