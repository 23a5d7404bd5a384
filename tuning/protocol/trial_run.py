"""The trial run, which finds a broken or a changed set-up before a study builds on it."""

from swarmtune.algorithms.errors import RunError, log
from swarmtune.tuning.execution.runner import Runner, RunStore
from swarmtune.tuning.protocol.plan import Plan
from swarmtune.tuning.protocol.seeds import seed_in
from swarmtune.tuning.store.records import Run
from swarmtune.tuning.targets.target import Job


def try_out(plans: list[Plan], runner: Runner, ledger: RunStore) -> None:
    own = {plan.target.name: plan for plan in plans if plan.runs_users_code}.values()
    if not own:
        return
    seeds = [seed_in("ablation", "trial run", index) for index in range(2)]
    jobs = [plan.job(plan.default, plan.training[0], seeds[0]) for plan in own]
    for plan, (job, run) in zip(own, list(runner.stream(jobs)), strict=True):
        if not run.failure:
            _compare(job, run, ledger)
            continue
        complaint = f"the trial run of {plan.target.name} failed: {run.failure}"
        complaint += f"\n{run.details}" if run.details else ""
        # One run may be unlucky. A second, in which all is different, tells.
        other = plan.job(next(plan.space.samples()), plan.training[-1], seeds[1])
        ((_, second),) = runner.stream([other])
        if second.failure:
            raise RunError(complaint)
        log.warning(f"{complaint}\nA run with other values finished, so the study goes on.")


def _compare(job: Job, run: Run, ledger: RunStore) -> None:
    """No digest sees all that a solver reads, but its cost may."""
    if not (earlier := ledger.find(job.key)):
        ledger.commit(run)
    elif earlier.cost != run.cost:
        log.warning(
            f"the trial run of {job.target.name} gave {job.case.shown(run.cost)}, where the same "
            f"run once gave {job.case.shown(earlier.cost)}. Unless its runs depend on the clock, "
            "something that it reads has changed, and the ledger's runs are out of date: list that "
            "under `files`, or give the study another name."
        )
