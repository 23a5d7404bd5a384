"""The samplers, the race, the confirmation and the ablation."""
