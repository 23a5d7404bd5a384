"""The trial run, which finds a broken set-up before a study spends its budget on it."""

from algorithms.errors import RunError, log
from tuning.execution.job import Submit
from tuning.plan import Plan
from tuning.seeds import seed_in


def try_out(plans: list[Plan], submit: Submit) -> None:
    """Nothing of this is stored, so it is tried again once the set-up is mended."""
    for plan in {plan.solver.name: plan for plan in plans if plan.is_own}.values():
        seeds = [seed_in("ablation", "trial run", index) for index in range(2)]
        first = submit(plan.job(plan.default, plan.training[0], seeds[0])).result()
        if not first.failure:
            continue
        complaint = f"the trial run of {plan.solver.name} failed: {first.failure}"
        complaint += f"\n{first.details}" if first.details else ""
        # One run may be unlucky. A second, in which all is different, tells.
        other = next(plan.space.samples())
        if submit(plan.job(other, plan.training[-1], seeds[1])).result().failure:
            raise RunError(complaint)
        log.warning(f"{complaint}\nA run with other values finished, so the study goes on.")
