"""Single runs of a program or a function that a test writes."""

from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.setups.study_file import make_plans, read_settings
from tests.support import write


def plan_of(solver, parameters="x = [0.0, 1]", top=""):
    text = f"{top}\n[solver.own]\n{solver}\n[parameters.own]\n{parameters}"
    settings, document = read_settings(str(write("study.toml", text)))
    return make_plans(settings, Finder(), document)[0]


def run(plan, values=None):
    return plan.job(values or plan.default, plan.training[0], 1).execute()


def program(script, more=""):
    write("solver.py", script)
    return run(plan_of(f"command = '{{python}} solver.py {{x}} {{seed}}'\n{more}"))


def function(body, more=""):
    body = body.replace("\n", "\n    ")
    write("solver.py", f"import os, sys, time\ndef solve(values, instance, seed):\n    {body}")
    return run(plan_of(f"function = 'solver.py:solve'\n{more}"))
