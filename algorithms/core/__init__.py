"""What solvers and problems share: compiled structures, parameters, budgets and the run."""
