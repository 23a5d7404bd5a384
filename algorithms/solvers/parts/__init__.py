"""What solvers are built from. None of these is a solver, or imports one."""
