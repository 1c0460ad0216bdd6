"""Studies: many seeded runs, stored as they finish, and the statistics that compare them."""

from gridswarm._study.results import Study
from gridswarm._study.running import study

__all__ = ["Study", "study"]
