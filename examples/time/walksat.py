"""WalkSAT, which reports its flips as its time, on formulas with a planted solution."""

import random


def walksat(parameters, clauses, seed, cutoff):
    """Flip variables until all clauses hold, or the flips reach the cutoff."""
    generator = random.Random(seed)
    variables = sorted({abs(literal) for clause in clauses for literal in clause})
    true = {generator.choice([each, -each]) for each in variables}

    def broken_by(literal):
        return sum(true.intersection(clause) == {-literal} for clause in clauses)

    for flips in range(int(cutoff) + 1):
        unsatisfied = [clause for clause in clauses if true.isdisjoint(clause)]
        if not unsatisfied:
            return {"time": flips, "answer": "satisfiable"}
        clause = generator.choice(unsatisfied)
        is_random = generator.random() < parameters["noise"]
        literal = generator.choice(clause) if is_random else min(clause, key=broken_by)
        true ^= {literal, -literal}
    return {"time": cutoff}


def random_formula(seed, variables=25, size=100):
    generator, clauses = random.Random(seed), []
    while len(clauses) < size:
        chosen = generator.sample(range(1, variables + 1), 3)
        clause = [generator.choice([each, -each]) for each in chosen]
        if max(clause) > 0:  # Then setting all variables true satisfies it.
            clauses.append(clause)
    return clauses


formulas = [random_formula(seed) for seed in range(30)]
