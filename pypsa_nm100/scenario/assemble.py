"""Scenario to System."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.datasets import NOTE_FOR_2012, NOTES
from pypsa_nm100.inputs.times import zones
from pypsa_nm100.inputs.timeseries.align import Horizon
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.components import (
    Backup,
    Bus,
    Capacity,
    Curtailment,
    Emissions,
    Line,
    Plant,
    Site,
    Store,
    Trade,
)
from pypsa_nm100.model.problem import Problem, Provenance
from pypsa_nm100.model.spells import stamp
from pypsa_nm100.model.system import HOURS_PER_YEAR, System
from pypsa_nm100.scenario.document import Document
from pypsa_nm100.scenario.parts.plants import within_ramp
from pypsa_nm100.scenario.parts.sites import site_output
from pypsa_nm100.scenario.parts.sizes import annuity
from pypsa_nm100.scenario.schema.costs import in_money, tied_to_unpriced, unpriced
from pypsa_nm100.scenario.schema.fields import Money
from pypsa_nm100.scenario.schema.keys import Finding, Place
from pypsa_nm100.scenario.schema.parts import LineSpec, PlantSpec, StorageSpec, TradeSpec
from pypsa_nm100.scenario.schema.root import Scenario
from pypsa_nm100.scenario.schema.sites import SiteSpec
from pypsa_nm100.scenario.schema.source import Source
from pypsa_nm100.scenario.sources import Library, Sources
from pypsa_nm100.scenario.traps import scenario_traps

KM2_PER_ACRE = 0.0040468564224
ACRES_PER_MW = {"solar": 10.0, "wind": 50.0}
ONLY_BUS = "grid"
_SHAPES_OUTPUT = {
    "kind",
    "weather",
    "profile",
    "model",
    "solar",
    "wind",
    "latitude",
    "longitude",
    "elevation_m",
}
T = TypeVar("T")


def assemble(document: Document, library: Library) -> Problem:
    document = document.with_tables()
    scenario = document.validate()
    builder = Builder(document, scenario, library)
    demands = [bus.demand for bus in scenario.buses if bus.demand]
    first = scenario.demand or demands[0]
    horizon = builder.attempt(
        ("demand",) if scenario.demand else ("buses",), builder.horizon_of, first
    )
    if horizon is None:
        raise document.error(builder.findings)
    builder.begin(horizon, repr(first.model_copy(update={"scale": 1})))
    return builder.problem(builder.buses())


def _at_least(size: Capacity, existing: float) -> Capacity:
    return replace(size, existing=max(size.existing, min(existing, size.maximum)))


class Builder:
    """Builds each part of a system, and gathers the errors of all parts before it gives up."""

    def __init__(self, document: Document, scenario: Scenario, library: Library) -> None:
        self.document, self.scenario, self.library = document, scenario, library
        self.sources = Sources(scenario, document, library)
        self.findings: list[Finding] = []
        # Among costs in money a default weight means nothing, so what exists and has no cost stays as it is.
        self._stays = (
            {(size.name, size.place[-1]) for size in unpriced(scenario)}
            if in_money(scenario)
            else set()
        )
        tied = tied_to_unpriced(scenario) if in_money(scenario) else {}
        self._follows = {(name, place[-1]) for place, name in tied.items()}

    def attempt(self, place: Place, build: Callable[..., T], *arguments: Any) -> T | None:
        try:
            return build(*arguments)
        except InputError as error:
            if str(error) not in (problem for _, problem in self.findings):
                self.findings.append((place, str(error)))
            return None

    def each(self, group: str, build: Callable[[Any], T], specs: list[Any] | None) -> tuple[T, ...]:
        built = (self.attempt((group, i), build, spec) for i, spec in enumerate(specs or []))
        return tuple(item for item in built if item is not None)

    def horizon_of(self, source: Source) -> Horizon:
        key = ("horizon", repr(source.model_copy(update={"scale": 1})))
        found: Horizon = self.sources.remembered(
            key, lambda: self.sources.horizon(self.sources.column(source, power=True))
        )
        return found

    def begin(self, horizon: Horizon, key: str) -> None:
        """`key` tells this horizon from others in the library's memory."""
        self.horizon, self._horizon_key = horizon, key
        self.steps, self.step_hours = len(horizon.starts), float(horizon.step / zones.HOUR)
        if self.steps * (len(self.scenario.sites) + len(self.scenario.plants)) > limits.SITE_STEPS:
            problem = f"sites and plants times steps is more than the limit of {limits.SITE_STEPS:,}. Use fewer of either."
            raise self.document.error([(("sites",), problem)])

    def read(self, source: Source, power: bool, is_demand: bool = False) -> Array:
        def compute() -> Array:
            return self.sources.lay(
                source, self.sources.column(source, power), self.horizon, is_demand
            )

        key = (
            self._horizon_key,
            source.model_dump_json(exclude={"scale", "share"}),
            power,
            is_demand,
            source.scale == 1,
        )
        return np.asarray(self.sources.remembered(key, compute) * source.scale)

    def varying(self, spec: Any, key: str, lowest: float = 0.0, highest: float = math.inf) -> Array:
        value = getattr(spec, key)
        if not isinstance(value, Source):
            return np.full(self.steps, float(value))
        values = self.read(value, power=key.endswith("_mw"))
        if (odd := (values < lowest) | (values > highest)).any():
            allowed = (
                f"at least {lowest:g}" if math.isinf(highest) else f"from {lowest:g} to {highest:g}"
            )
            raise InputError(
                f"{', '.join(value.file or [])} gives `{key}` as {values[odd][0]:g} at "
                f"{stamp(self.horizon.local[odd][0])}. It must be {allowed}."
            )
        return values

    def capacity(
        self, cost: float | Money, existing: float, least: float, most: float | None
    ) -> Capacity:
        if isinstance(cost, Money):
            rate = self.scenario.discount_rate if cost.discount_rate is None else cost.discount_rate
            yearly = cost.fixed_per_year + cost.overnight * annuity(
                rate or 0.0, cost.lifetime_years or 1.0
            )
            cost = yearly * self.steps * self.step_hours / HOURS_PER_YEAR
        return Capacity(
            float(cost), float(existing), float(least), math.inf if most is None else most
        )

    def sized(
        self, spec: Any, cost_key: str, existing: float, least: float, most: float | None
    ) -> Capacity:
        """A size of a site or a store, whose costs have default weights."""
        if (spec.name, cost_key) in self._stays:
            return self.capacity(
                0.0, existing, least, existing if most is None else min(most, existing)
            )
        if (spec.name, cost_key) in self._follows:
            return self.capacity(0.0, existing, least, most)
        return self.capacity(getattr(spec, cost_key), existing, least, most)

    def buses(self) -> tuple[Bus, ...]:
        top = self.scenario.demand

        def bus(spec: Any) -> Bus:
            demand_mw = np.zeros(self.steps)
            if spec.demand:
                source = top if top and spec.demand.shared else spec.demand
                demand_mw = self.read(source, True, True) * spec.demand.share
            return Bus(spec.name, demand_mw, spec.latitude, spec.longitude)

        if self.scenario.buses:
            return self.each("buses", bus, self.scenario.buses)
        demand_mw = self.attempt(("demand",), self.read, top, True, True)
        return () if demand_mw is None else (Bus(ONLY_BUS, demand_mw),)

    def site(self, spec: SiteSpec) -> Site:
        key = (self._horizon_key, spec.model_dump_json(include=_SHAPES_OUTPUT))
        output = self.sources.remembered(key, lambda: site_output(self.sources, spec, self.horizon))
        km2_per_mw = (spec.acres_per_mw or ACRES_PER_MW.get(spec.kind, 0.0)) * KM2_PER_ACRE
        limits_mw = [
            spec.max_mw,
            None if spec.max_land_km2 is None or not km2_per_mw else spec.max_land_km2 / km2_per_mw,
        ]
        most_mw = min((mw for mw in limits_mw if mw is not None), default=None)
        size = self.sized(spec, "cost", spec.existing_mw, spec.min_mw, most_mw)
        if not size.is_possible:
            raise InputError(
                f"`max_land_km2` holds only {most_mw:,.1f} MW, less than `min_mw` or `existing_mw`. Raise it."
            )
        bus = spec.bus or self._only_bus
        return Site(
            spec.name,
            spec.kind,
            bus,
            output.profile,
            size,
            spec.variable_cost,
            km2_per_mw,
            *output[1:],
        )

    def plant(self, spec: PlantSpec) -> Plant:
        most, least = (self.varying(spec, key, highest=1) for key in ("availability", "min_output"))
        if (above := least > most).any():
            self.sources.log.warnings.append(
                f"Plant '{spec.name}': `min_output` is above `availability` in {above.sum():,} steps, from "
                f"{stamp(self.horizon.local[above][0])}. There it gives all that is available."
            )
        least = np.minimum(least, most)
        if spec.ramp_per_hour is not None:
            reach = within_ramp(most, spec.ramp_per_hour * self.step_hours)
            if (eased := least > reach + 1e-9).any():
                self.sources.log.warnings.append(
                    f"Plant '{spec.name}': it must ramp to and from a low `availability`, so `min_output` is eased "
                    f"in {eased.sum():,} steps, from {stamp(self.horizon.local[eased][0])}."
                )
            least = np.where(eased, reach, least)
        if spec.max_capacity_factor is not None and least.mean() > spec.max_capacity_factor + 1e-12:
            raise InputError(
                f"`min_output` makes a capacity factor of {least.mean():.4g}, above `max_capacity_factor`. Relax one."
            )
        most_mw = spec.existing_mw if spec.cost is None else spec.max_mw
        return Plant(
            name=spec.name,
            kind=spec.kind,
            bus=spec.bus or self._only_bus,
            capacity=self.capacity(spec.cost or 0.0, spec.existing_mw, spec.min_mw, most_mw),
            variable_cost=self.varying(spec, "variable_cost"),
            availability=most,
            min_output=least,
            co2_t_per_mwh=float(spec.co2_t_per_mwh),
            ramp_per_hour=spec.ramp_per_hour,
            max_capacity_factor=spec.max_capacity_factor,
        )

    def emissions(self) -> Emissions:
        spec = self.scenario.emissions
        cap_t = math.inf if spec.max_t_per_year is None else spec.max_t_per_year
        if cap_t < 0 and not any(plant.co2_t_per_mwh < 0 for plant in self.scenario.plants):
            raise InputError(
                "a cap below 0 needs a plant with a negative `co2_t_per_mwh`. Add one, or raise the cap."
            )
        return Emissions(cap_t, float(spec.price_per_t), spec.clean_fraction)

    def store(self, spec: StorageSpec) -> Store:
        low, high = (self.varying(spec, key, highest=1) for key in ("min_soe", "max_soe"))
        if (crossed := low > high).any():
            raise InputError(
                f"`min_soe` is above `max_soe` at {stamp(self.horizon.local[crossed][0])}. Lower it."
            )
        boundary = None if spec.boundary_soe == "cyclic" else spec.boundary_soe
        if boundary is not None and not low[-1] <= boundary <= high[-1]:
            raise InputError(
                f"`boundary_soe` is {boundary:g}, outside the last step's limits of {low[-1]:g} to {high[-1]:g}. "
                "Move it inside, or make it `cyclic`."
            )
        power_limits = (spec.existing_power_mw, spec.min_power_mw, spec.max_power_mw)
        store = Store(
            name=spec.name,
            bus=spec.bus or self._only_bus,
            energy=self.sized(
                spec,
                "energy_cost",
                spec.existing_energy_mwh,
                spec.min_energy_mwh,
                spec.max_energy_mwh,
            ),
            power=self.sized(spec, "power_cost", *power_limits),
            charge_power=None
            if spec.charge_power_cost is None
            else self.capacity(spec.charge_power_cost, *power_limits),
            min_soe=low,
            max_soe=high,
            charge_efficiency=spec.charge_efficiency or spec.round_trip_efficiency,
            discharge_efficiency=spec.discharge_efficiency or 1.0,
            retention_per_hour=float(spec.retention_per_hour),
            boundary_soe=boundary,
            duration_hours=spec.duration_hours,
            variable_cost=spec.variable_cost,
        )
        if spec.discharge_hours and store.delivered_share:
            store = replace(store, duration_hours=spec.discharge_hours / store.delivered_share)
        if hours := store.duration_hours:
            # A size that the duration ties to one that exists, exists too.
            if (spec.name, "energy_cost") in self._follows:
                store = replace(store, energy=_at_least(store.energy, hours * store.power.existing))
            if (spec.name, "power_cost") in self._follows:
                store = replace(store, power=_at_least(store.power, store.energy.existing / hours))
            least_mwh = max(store.energy.lower, hours * store.power.lower)
            if least_mwh > min(store.energy.maximum, hours * store.power.maximum) * (1 + 1e-9):
                key = "duration_hours" if spec.duration_hours else "discharge_hours"
                raise InputError(
                    f"no size fits `{key}` and the limits on energy and power; relax one."
                )
        return store

    def trade(self, spec: TradeSpec) -> Trade:
        import_mw, export_mw = self.varying(spec, "import_mw"), self.varying(spec, "export_mw")
        export_fraction = None
        if spec.import_fraction is not None:  # (6b)
            share_mw = self.varying(spec, "import_fraction", highest=1) * self._demand_mw
            import_mw = (
                np.minimum(import_mw, share_mw)
                if "import_mw" in spec.model_fields_set
                else share_mw
            )
        if spec.export_fraction is not None:
            export_fraction = self.varying(spec, "export_fraction", highest=1)
            if "export_mw" not in spec.model_fields_set:
                export_mw = np.full(self.steps, 10 * self._demand_mw.max())
        allowed = 1.0 if spec.above_demand_mw is None else self._demand_mw > spec.above_demand_mw
        price = self.varying(spec, "price", lowest=-math.inf)
        limits_mw = import_mw * allowed, export_mw * allowed
        return Trade(
            spec.name,
            spec.bus or self._only_bus,
            *limits_mw,
            price,
            export_fraction,
            spec.co2_t_per_mwh,
        )

    def line(self, spec: LineSpec) -> Line:
        most_mw = spec.existing_mw if spec.cost is None else spec.max_mw
        size = self.capacity(spec.cost or 0.0, spec.existing_mw, 0.0, most_mw)
        return Line(spec.name, spec.from_bus, spec.to, size, 1.0 - spec.losses, spec.reactance)

    def curtailment(self) -> Curtailment:
        spec = self.scenario.curtailment
        fraction, cost = self.varying(spec, "max_fraction", highest=1), self.varying(spec, "cost")
        max_mw = None if spec.max_mw is None else self.varying(spec, "max_mw")
        return Curtailment(
            max_mw, fraction if fraction.min() < 1 else None, cost if cost.any() else None
        )

    def backup(self) -> Backup | None:
        spec = self.scenario.supply
        if spec.target_fraction == 1 or (spec.target_fraction is None and not spec.backup_price):
            return None
        demand_mwh = float(self._demand_mw.sum()) * self.step_hours
        most_mwh = (
            math.inf if spec.target_fraction is None else (1 - spec.target_fraction) * demand_mwh
        )
        return Backup(np.full(self.steps, float(spec.backup_price)), most_mwh)

    def problem(self, buses: tuple[Bus, ...]) -> Problem:
        scenario = self.scenario
        self._only_bus = buses[0].name if buses else ONLY_BUS
        self._demand_mw = np.zeros(self.steps) + sum(bus.demand_mw for bus in buses)
        system = System(
            time=self.horizon.local,
            step_hours=self.step_hours,
            buses=buses,
            sites=self.each("sites", self.site, scenario.sites),
            plants=self.each("plants", self.plant, scenario.plants),
            emissions=self.attempt(("emissions", "max_t_per_year"), self.emissions) or Emissions(),
            stores=self.each("storage", self.store, scenario.stores),
            trades=self.each("trade", self.trade, scenario.trade),
            lines=self.each("lines", self.line, scenario.lines),
            curtailment=self.attempt(("curtailment",), self.curtailment) or Curtailment(),
            backup=self.backup(),
            max_land_km2=math.inf if scenario.land.max_km2 is None else scenario.land.max_km2,
            utc_offset_hours=self.horizon.utc_offset_hours,
        )
        if self.findings:
            raise self.document.error(self.findings)
        return Problem(system, self.provenance())

    def provenance(self) -> Provenance:
        scenario, log = self.scenario, self.sources.log
        content = scenario.model_dump(mode="json", by_alias=True, exclude_unset=True)
        roles = [source.dataset for source in all_sources(scenario) if source.dataset]
        dataset = "sample" if log.synthetic else self.library.dataset.name if roles else "user"
        note = NOTES.get(dataset, "The scenario's own files.")
        if dataset != "sample" and roles:
            note = NOTE_FOR_2012 if any(role.startswith("nm2012/") for role in roles) else note
        dataset, note = self.document.origin or (dataset, note)
        return Provenance(
            name=self.document.name,
            dataset=dataset,
            dataset_note=" ".join([note, *dict.fromkeys(log.credits)]),
            cost_unit=scenario.currency
            or ("money" if in_money(scenario) else "weighted MW and MWh"),
            scenario=content,
            input_checksums={**self.document.checksums, **log.checksums},
            warnings=list(dict.fromkeys(log.warnings + scenario_traps(scenario))),
            notes=list(dict.fromkeys(log.assumed + log.notes)),
            assumed=list(dict.fromkeys(log.assumed)),
            repairs=list({repr(repair): repair for repair in log.repairs}.values()),
        )


def all_sources(section: Any) -> list[Source]:
    """Every source named anywhere within a section of a scenario."""
    if isinstance(section, Source):
        return [section]
    children = (
        section
        if isinstance(section, list)
        else dict(section).values()
        if hasattr(section, "model_fields_set")
        else ()
    )
    return [source for child in children for source in all_sources(child)]
