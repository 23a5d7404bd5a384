"""Proves optima of facility location with HiGHS: the independent reference for the solvers."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from swarmtune.algorithms.problems.facility_location.instance import FacilityLocation


def optimal_solution(instance: FacilityLocation) -> list[int]:
    """The strong formulation: each customer is served once, and only by an open facility."""
    facilities, customers = instance.service_costs.shape
    links = facilities * customers
    assignments = sparse.kron(np.ones((1, facilities)), sparse.eye(customers))
    served = sparse.hstack([sparse.csr_matrix((customers, facilities)), assignments])
    owners = sparse.kron(sparse.eye(facilities), np.ones((customers, 1)))
    result = milp(
        np.concatenate([instance.fixed_costs, instance.service_costs.ravel()]),
        constraints=[
            LinearConstraint(served, 1, 1),
            LinearConstraint(sparse.hstack([-owners, sparse.eye(links)]), ub=0),
        ],
        integrality=np.arange(facilities + links) < facilities,
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0},
    )
    if not result.success:
        raise RuntimeError(result.message)
    return np.flatnonzero(result.x[:facilities] > 0.5).tolist()
