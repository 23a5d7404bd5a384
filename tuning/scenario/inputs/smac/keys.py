"""The keys of SMAC 2, SMAC3 1, ParamILS and AClib: which we follow, refuse or have no use for."""

import re

NEEDED = ("algo", "paramfile", "run_obj")
# Each with its other names.
_FOLLOWED = {
    "algo": "algo_exec ta",
    "execdir": "algo_exec_dir",
    "paramfile": "pcs_file pcs_fn",
    "run_obj": "run_objective",
    "overall_obj": "overall_objective intra_obj intra_instance_obj intra_instance_objective",
    "inter_instance_obj": "inter_obj inter_instance_objective",
    "par_factor": "",
    "cutoff_time": "cutoff algo_cutoff_time target_run_cputime_limit",
    "cutoff_length": "algo_cutoff_length",
    "memory_limit": "",
    "wallclock_limit": "runtime_limit",
    "tuner_timeout": "cputime_limit algo_runs_timelimit tunertime_limit",
    "runcount_limit": "ta_run_limit total_num_runs_limit num_runs_limit number_of_runs_limit",
    "deterministic": "algo_deterministic",
    "adaptive_capping": "ac",
    "seed": "num_run",
    "instance_file": "instances instance_dir train_inst_fn",
    "test_instance_file": "test_instances test_instance_dir test_inst_fn",
    "instance_suffix": "instance_regex",
    "test_instance_suffix": "test_instance_regex",
    "use_instances": "",
    "use_ta_time": "",
}
REFUSED = {
    "instance_seed_file": "seeds are drawn afresh; list the instances alone in an instance_file",
    "test_instance_seed_file": "seeds are drawn afresh; give a test_instance_file",
    "multi_objectives": "a scenario here has one objective; a study file takes a trade_off",
    "tae": "the wrapper must be a program; for a cluster, use --scheduler",
    "restore_state": "a study resumes from its own ledger",
    "restore_scenario": "a study resumes from its own ledger",
    "initial_challengers": "the search starts from the defaults",
    "search_subspace": "narrow the ranges in the paramfile",
    "search_subspace_file": "narrow the ranges in the paramfile",
    "transform_runtime": "let the wrapper report the time that counts",
    "transform_quality": "let the wrapper report the quality that counts",
}
# They steer SMAC's or ParamILS's own search, validation or log. So do those of the families.
_UNUSED = """feature_file feature_fn instance_feature_file outdir output_dir output_directory
    experiment_dir rungroup rungroup_name initial_incumbent cost_for_crash always_race_default
    abort_on_crash abort_on_first_run_crash retry_crashed_count limit_resources minr maxr
    max_incumbent_runs initial_incumbent_runs iteration_limit max_norun_challenge_limit
    shared_model shared_model_mode input_psmac_dirs use_cpu_time_in_tunertime
    count_smac_time_as_tuner_time transform_y rand_prob random_configuration_chooser exec_mode
    execution_mode verbose verbose_level console_log_level check_instances_exist skip_features
    check_sat_consistency check_sat_consistency_exception verify_sat num_validation_runs
    num_test_instances num_seeds_per_test_instance do_validation kill_run_exceeding_captime
    kill_run_exceeding_captime_factor transform_crashed_quality transform_crashed_quality_value
    ac_add_slack ac_mult_slack imputation_iterations num_pca num_challengers num_ei_random
    state_serializer deterministic_instance_ordering max_evals num_iterations number_of_iterations
    seed_offset ignore_features check_instance_files_exist approach r n s ps min_runs max_runs
    random_restart max_its pruning init valid_n user_run_log"""
_FAMILIES = ("rf", "sls", "acq", "intens", "hydra", "validat", "log", "save", "cli")


def _plain(name: str) -> str:
    return re.sub("[-_]", "", name.lower())


_KEYS = {
    _plain(name): key
    for key in (*_FOLLOWED, *REFUSED, *_UNUSED.split())
    for name in (key, *_FOLLOWED.get(key, "").split())
}
NAMES = list(dict.fromkeys(_KEYS.values()))


def key_of(name: str) -> str | None:
    """Return the key that a name stands for, whatever its hyphens, underscores and capitals."""
    plain = _plain(name)
    if plain in _KEYS:
        return _KEYS[plain]
    return name if plain.startswith(_FAMILIES) else None


def is_unused(key: str) -> bool:
    """Say whether a key only steers SMAC's own search, validation or log."""
    return key not in _FOLLOWED and key not in REFUSED
