"""irace's keys and their flags: which we follow, refuse or have no use for."""

import re

LOWEST_SEED = 1 - 2**31  # R takes any of its integers.
_FOLLOWED = """parameterFile execDir targetRunner targetRunnerLauncher targetRunnerLauncherArgs
    targetCmdline targetRunnerTimeout targetRunnerRetries trainInstancesDir trainInstancesFile
    testInstancesDir testInstancesFile instances testInstances configurationsFile forbiddenFile
    forbiddenExps digits maxExperiments minExperiments seed deterministic sampleInstances parallel
    maxTime capping boundMax boundPar boundDigits minMeasurableTime aclib testType scenarioFile"""
# They steer irace's own search, test or log, and no run depends on them.
_UNUSED = """elitist elitistLimit elitistNewInstances mu nbIterations nbConfigurations
    nbExperimentsPerIteration minNbSurvival softRestart softRestartThreshold postselection
    budgetEstimation loadBalancing debugLevel quiet firstTest eachTest confidence blockSize
    testNbElites testIterationElites logFile cappingType cappingAfterFirstTest boundType
    boundAsTimeout"""
UNUSED = _UNUSED.split()
REFUSED = {
    "targetEvaluator": "the runner itself must print the cost",
    "targetRunnerParallel": "use parallel, or --scheduler",
    "targetRunnerData": "the runner must be a program",
    "repairConfiguration": "forbid such configurations, or repair them in the runner",
    "initConfigurations": "list them in a configurationsFile",
    "parameters": "declare them in a parameterFile",
    "recoveryFile": "a study resumes from its own ledger",
    "batchmode": "for a cluster, use --scheduler",
    "mpi": "for a cluster, use --scheduler",
}
KEYS = [*_FOLLOWED.split(), *UNUSED, *REFUSED]
# A set-up with these is not taken as it is, since its runner may expect other arguments.
RENAMED = {
    "hookRun": "targetRunner",
    "hookRunData": "targetRunnerData",
    "hookRunParallel": "targetRunnerParallel",
    "hookEvaluate": "targetEvaluator",
    "instanceDir": "trainInstancesDir",
    "instanceFile": "trainInstancesFile",
    "testInstanceDir": "testInstancesDir",
    "testInstanceFile": "testInstancesFile",
    "candidatesFile": "configurationsFile",
    "nbCandidates": "nbConfigurations",
    "timeBudget": "maxTime",
    "sgeCluster": "batchmode",
}
# A key's flag is its words with hyphens, but for these.
_OTHER_FLAGS = {
    "scenarioFile": "--scenario -s",
    "parameterFile": "--parameter-file -p",
    "logFile": "--log-file -l",
    "elitist": "--elitist -e",
    "quiet": "--quiet -q",
    "targetRunnerLauncherArgs": "--target-runner-args",
    "testNbElites": "--test-num-elites",
    "nbIterations": "--iterations",
    "nbExperimentsPerIteration": "--experiments-per-iteration",
    "nbConfigurations": "--num-configurations",
    "minNbSurvival": "--min-survival",
    **dict.fromkeys(["seed", "capping"], ""),  # Our own flags mean the same.
    "maxTime": "",  # Our --max-time goes by the clock; this is --max-cpu-time.
    **dict.fromkeys(["instances", "testInstances", "forbiddenExps", "parameters"], ""),
    **dict.fromkeys(["initConfigurations", "repairConfiguration"], ""),
    **dict.fromkeys(["targetRunnerData", "targetRunnerParallel"], ""),
}
FLAGS = {
    flag: key
    for key in (*KEYS, *RENAMED)
    for flag in _OTHER_FLAGS.get(key, "--" + re.sub("(?=[A-Z])", "-", key).lower()).split()
}
