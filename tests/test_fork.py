"""A fork at the worst moments of another thread's first query leaves a child that works."""

import pytest

from tests.stores import built, path_of, run_python

SCRIPT = """
    import os, signal, sys, threading, time, warnings

    import pastore

    warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)
    path, moments = sys.argv[1], sys.argv[2:]
    g, reached = pastore.open(path), threading.Semaphore(0)

    def dawdle(frame, event, argument):
        if moments and f"{frame.f_globals.get('__name__')}:{frame.f_code.co_qualname}".endswith(moments[0]):
            del moments[0]
            reached.release()
            time.sleep(0.2)

    def query(factor):
        assert g.in_neighbors(2).tolist() == [0, 1] and g.has_edge(0, 2)
        assert list(g.as_networkx()[0]) == [1, 2]
        from pastore.native.jit import kernel
        assert kernel(lambda x: factor * x)(2) == 2 * factor

    def first_query():
        sys.settrace(dawdle)
        query(2)

    forks, children = len(moments), []
    (thread := threading.Thread(target=first_query)).start()
    for _ in range(forks):
        assert reached.acquire(timeout=600), moments
        if not (child := os.fork()):
            signal.alarm(300)
            done = []
            (other := threading.Thread(target=lambda: done.append(query(3)))).start()
            other.join()
            os._exit(not done)
        children.append(child)
    thread.join()
    print(*(os.waitpid(child, 0)[1] for child in children))
"""


@pytest.mark.parametrize(
    "moments",
    [
        ["numba.core.types:<module>", "_Pool.add"],
        ["pastore.native.compiler:<module>", "Lower.lower_normal_function"],
        ["CompileResult._rebuild", "networkx.classes:<module>"],
    ],
    ids=[
        "importing numba, then caching a list",
        "importing pastore, then compiling",
        "loading, then an extra",
    ],
)
def test_the_child_queries(moments):
    with built([(0, 1), (0, 2), (1, 2)]) as g:
        g.in_neighbors(2), g.has_edge(0, 2)
        assert run_python(SCRIPT, path_of(g), *moments) == "0 0\n"
