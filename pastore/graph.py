"""The module names in graphs and columns that release 1.1 or an earlier one pickled."""

import sys

from pastore.api import graph, properties

sys.modules["pastore.graph.graph"] = graph
sys.modules["pastore.graph.columns"] = properties
