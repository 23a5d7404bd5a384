"""Users' own solvers and objectives: describing them, recognising their code, and running them."""
