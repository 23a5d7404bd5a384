"""Makes plans of what a user wrote: a study file, a call of `tune`, an irace set-up."""
