"""The audit of a solved PyPSA model: each of its rows, and the parts of its cost."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pypsa_nm100.engines.any_network.labels import label_count
from pypsa_nm100.model.arrays import Array, without_negative_zero
from pypsa_nm100.model.audit import TOLERANCE, Audit
from pypsa_nm100.network.library import Network
from pypsa_nm100.network.names import NOMINAL

# A row may be broken by this much in its own unit.
_ROW_TOLERANCE = 1e-5
# A row with large terms may be broken by this share of them instead.
_ROUNDING_SHARE = 1e-12


def audit_model(network: Network, own_solver: bool = False) -> Audit:
    """Check the solution that the model holds against its rows, by PyPSA's names for them.

    The user's `own_solver` has the user's own tolerances, so each row then gets a share of its
    terms.
    """
    model = network.model
    found = model.matrices
    values = found.sol * found.var_scaling
    beyond_bounds = np.maximum(found.lb - values, values - found.ub)
    is_semi_continuous = found.vtypes == "S"  # such a variable may also be zero
    beyond_bounds[is_semi_continuous & (values == 0)] = 0.0
    share = TOLERANCE if own_solver else _ROUNDING_SHARE
    checks = {"variable_bounds": (beyond_bounds, np.abs(values))}
    if found.A is not None:
        entries = abs(found.A).tocsr()
        over, terms = found.A @ values - found.b, entries @ np.abs(values)
        excess = np.select([found.sense == "<", found.sense == ">"], [over, -over], np.abs(over))
        terms = np.maximum(terms, _largest_demand(model, found)) if own_solver else terms
        factors = _common_factors(entries)
        excess, terms = excess / factors, terms / factors
        for name, constraint in model.constraints.items():
            own = slice(*found.clabels.searchsorted(constraint.range))
            checks[name] = excess[own], terms[own]
    violations, failed = {}, []
    for name, (excess, terms) in checks.items():
        violations[name] = without_negative_zero(float(excess.max(initial=0.0)))
        allowed = np.maximum(_ROW_TOLERANCE, share * terms)
        if not (excess <= allowed).all():  # written so that NaN fails
            failed.append(name)
    return Audit(violations, tuple(failed))


def _common_factors(entries: sparse.csr_array) -> Array:
    """Find each row's smallest entry, or 1 if that is less.

    PyPSA multiplies its rows of Kirchhoff's voltage law by 100,000, and with them the rounding of
    the flows. Divided by this, such a row is in MW again. A row with a big M keeps its own unit.
    """
    factors = np.ones(entries.shape[0])
    has_entries = np.diff(entries.indptr) > 0
    factors[has_entries] = np.minimum.reduceat(entries.data, entries.indptr[:-1][has_entries])
    return np.maximum(factors, 1.0)


def _largest_demand(model: Any, found: Any) -> float:
    largest = 1.0
    for name, constraint in model.constraints.items():
        if "nodal_balance" in name:
            first, end = found.clabels.searchsorted(constraint.range)
            largest = float(np.abs(found.b[first:end]).max(initial=largest))
    return largest


def model_costs(network: Network) -> pd.DataFrame:
    """Itemise the objective's own terms, with every weight of period, scenario and risk.

    There is a row for each `part`, `component` and `name`, with its `cost`. What is not a
    component's has no name. Where PyPSA takes off the cost of what exists, it is taken off each
    size.
    """
    model, tables = network.model, []
    slope, paid = _slopes_and_costs(model)
    nets_existing, taken_off = "objective_constant" in model.variables, 0.0
    for variable_name, variable in model.variables.items():
        labels = variable.labels
        component, _, attribute = variable_name.partition("-")
        cost = labels.copy(data=paid[labels.values])
        if attribute == NOMINAL.get(component) and nets_existing:
            existing = network.c[component].da[attribute].sel(name=labels.indexes["name"])
            scenario_dims = [dim for dim in existing.dims if dim not in labels.dims]
            existing = existing.mean(scenario_dims)
            sunk = (labels.copy(data=slope[labels.values]) * existing).fillna(0.0)
            cost, taken_off = cost - sunk, taken_off + float(sunk.sum())
        part = "running" if "snapshot" in labels.dims or component == "CVaR" else "building"
        if component in NOMINAL and "name" in labels.dims:
            by_name = cost.sum([dim for dim in labels.dims if dim != "name"]).to_series()
            table = by_name[by_name != 0].rename("cost").reset_index()
            tables.append(table.assign(part=part, component=component))
        elif variable_name != "objective_constant" and cost.any():
            label = "risk (CVaR)" if component == "CVaR" else variable_name
            tables.append(_unnamed(part, label, float(cost.sum())))
    if nets_existing:
        # With piecewise costs, or the user's own objective, the sizes' shares do not add up to it.
        constant = float(paid[model.variables["objective_constant"].labels.values].sum())
        rest = constant + taken_off
        if abs(rest) > _ROUNDING_SHARE * abs(constant):
            tables.append(_unnamed("building", "what exists", rest))
    columns = ["part", "component", "name", "cost"]
    return (
        pd.concat(tables, ignore_index=True)[columns] if tables else pd.DataFrame(columns=columns)
    )


def _unnamed(part: str, component: str, cost: float) -> pd.DataFrame:
    return pd.DataFrame([{"part": part, "component": component, "name": "", "cost": cost}])


def _slopes_and_costs(model: Any) -> tuple[Array, Array]:
    """Return, by label, each variable's linear cost per unit, and all that it costs.

    A last entry of 0 serves the label -1, which is that of a masked member.
    """
    size = label_count(model.variables) + 1
    values = np.zeros(size)
    for _, variable in model.variables.items():
        used = variable.labels.values >= 0
        values[variable.labels.values[used]] = variable.solution.values[used]
    labels, coefficients = model.objective.linear_terms()
    slope = np.bincount(labels, coefficients, size).astype(float)
    paid = slope * values
    if model.is_quadratic:
        square = model.objective.expression.to_matrix()
        used = values[: square.shape[0]]
        paid[: len(used)] += 0.5 * used * (square @ used)
    return slope, paid
