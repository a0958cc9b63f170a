"""The rules for a system as a whole: emissions, curtailment, backup, reserves and reliability."""

from __future__ import annotations

import math

import numpy as np

from pypsa_nm100.errors import InputError
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.components import Backup, Curtailment, Emissions, Reserves
from pypsa_nm100.model.standard import Standard
from pypsa_nm100.scenario.parts.context import Context
from pypsa_nm100.scenario.schema.root import Scenario


def build_emissions(scenario: Scenario) -> Emissions:
    """Build the rules on emissions. A cap that nothing could meet is refused."""
    spec = scenario.emissions
    cap_t = math.inf if spec.max_t_per_year is None else spec.max_t_per_year
    if cap_t < 0 and not any(plant.co2_t_per_mwh < 0 for plant in scenario.plants):
        raise InputError(
            "a cap below 0 needs a plant with a negative `co2_t_per_mwh`. "
            "Add one, or raise the cap."
        )
    return Emissions(cap_t, float(spec.price_per_t), spec.clean_fraction, spec.renewable_fraction)


def build_curtailment(context: Context) -> Curtailment:
    """Build the rules on curtailment. One that can have no effect is left out."""
    spec = context.scenario.curtailment
    fraction = context.varying(spec, "max_fraction", highest=1)
    cost = context.varying(spec, "cost")
    return Curtailment(
        max_mw=None if spec.max_mw is None else context.varying(spec, "max_mw"),
        max_fraction=fraction if fraction.min() < 1 else None,
        cost=cost if cost.any() else None,
    )


def build_backup(context: Context, demand_mw: Array) -> Backup | None:
    """Build what may be left unserved of the total `demand_mw`. None if all must be served."""
    spec = context.scenario.supply
    price = np.full(context.steps, float(spec.backup_price))
    if spec.target_fraction is None:
        return Backup(price) if spec.backup_price else None
    if spec.target_fraction == 1:
        return None
    demand_mwh = float(demand_mw.sum()) * context.step_hours
    return Backup(price, max_mwh=(1 - spec.target_fraction) * demand_mwh)


def build_reserves(scenario: Scenario) -> Reserves | None:
    """Build the rule on reserve. None if it asks for nothing."""
    spec = scenario.reserves
    if spec is None or not (spec.demand_fraction or spec.sites_fraction or spec.min_mw):
        return None
    return Reserves(spec.demand_fraction, spec.sites_fraction, spec.min_mw, spec.hours)


def build_standard(scenario: Scenario) -> Standard | None:
    """Build the standard of reliability, if there is one."""
    spec = scenario.reliability
    return Standard(spec.most, spec.seed, spec.samples) if spec else None
