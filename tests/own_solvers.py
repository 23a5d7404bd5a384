"""Single runs of a program or a function that a test writes."""

from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.scenario.inputs.study_file import make_scenarios, read_settings
from tests.support import write


def scenario_of(solver, parameters="x = [0.0, 1]", top=""):
    text = f"{top}\n[solver.own]\n{solver}\n[parameters.own]\n{parameters}"
    settings, document = read_settings(str(write("study.toml", text)))
    return make_scenarios(settings, Finder(), document)[0]


def run(scenario, values=None):
    return scenario.job(values or scenario.default, scenario.training[0], 1).execute()


def program(script, more=""):
    write("solver.py", script)
    return run(scenario_of(f"command = '{{python}} solver.py {{x}} {{seed}}'\n{more}"))


def function(body, more=""):
    body = body.replace("\n", "\n    ")
    write("solver.py", f"import os, sys, time\ndef solve(values, instance, seed):\n    {body}")
    return run(scenario_of(f"function = 'solver.py:solve'\n{more}"))
