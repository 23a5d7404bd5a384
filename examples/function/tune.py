from tsp import anneal, instances, space

import swarmtune

result = swarmtune.tune(anneal, space, instances, timeout=10)
print(result)
