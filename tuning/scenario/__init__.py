"""Makes scenarios of what a user wrote: a study file, a call of `tune`, another tuner's set-up."""
