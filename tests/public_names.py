"""The public names of the nm100 that is imported. To record a release, run this with it installed:

python tests/public_names.py > tests/releases/COMMIT.json
"""

import inspect
import json

import pandas as pd
from typer.main import get_command

import pypsa_nm100 as nm100
from pypsa_nm100.cli.main import app


def parameters(function):
    """Each as its name, its kind, and its default if it has one."""
    found = []
    for each in inspect.signature(function).parameters.values():
        default = "" if each.default is each.empty else f"={each.default!r}"
        found.append(f"{each.kind.name.lower()} {each.name}{default}")
    return found


def instances():
    """Attributes that only an instance has are public too."""
    hours = pd.date_range("2020", periods=2, freq="h")
    site = {"name": "wind", "kind": "wind", "profile": pd.Series(1.0, hours)}
    scenario = nm100.load_scenario({"demand": pd.Series(1.0, hours), "sites": [site]})
    result = scenario.solve()
    found = {"Scenario": scenario, "Result": result, "Chart": next(iter(result.figures.values()))}
    return found | {"Study": nm100.ranges(scenario)}


def public_names():
    """By dotted name: a function's parameters, or null for what is not called."""
    names, examples = {}, instances()
    for name in nm100.__all__:
        item = getattr(nm100, name)
        is_error = inspect.isclass(item) and issubclass(item, Exception)
        names[name] = None if is_error else parameters(item)
        if is_error:
            names |= {f"{name} is a {base.__name__}": None for base in item.__mro__[1:-2]}
            names[f"{name} exits with {item.exit_status}"] = None
        for member in dir(examples[name]) if name in examples else ():
            if not member.startswith("_"):
                method = getattr(item, member, None)
                names[f"{name}.{member}"] = (
                    parameters(method) if inspect.isfunction(method) else None
                )
    for name, command in get_command(app).commands.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        names |= {f"nm100 {name}, argument {place}": None for place in range(1, len(arguments) + 1)}
        flags = [flag for each in command.params if each not in arguments for flag in each.opts]
        names |= dict.fromkeys([f"nm100 {name}", *(f"nm100 {name} {flag}" for flag in flags)])
    return names


if __name__ == "__main__":
    lines = [
        f"  {json.dumps(name)}: {json.dumps(found)}"
        for name, found in sorted(public_names().items())
    ]
    print("{\n" + ",\n".join(lines) + "\n}")
