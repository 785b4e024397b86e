"""Sustainable catch and rent against effort, with the maximum yields and the open-access point."""

from derive.numeric.yields.curve import yield_curve
from derive.numeric.yields.results import ReferencePoint, YieldBranch, YieldCurve

__all__ = ["ReferencePoint", "YieldBranch", "YieldCurve", "yield_curve"]
