"""The module name in sampled subgraphs that release 1.1 pickled."""

import sys

from pastore.query.sampling import subgraph

sys.modules["pastore.sampling.subgraph"] = subgraph
