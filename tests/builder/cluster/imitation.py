"""A Dask client's few methods in this process, and at their most awkward."""

import contextlib
import copy
import logging
import pickle
import tempfile
from pathlib import Path
from unittest import mock

import pastore
from pastore.builder.cluster import runner
from pastore.storage import files
from tests.stores import contents


class Future:
    def __init__(self, client, key):
        self._client, self._key = client, key

    def result(self):
        self._client.finish_pass()
        return pickle.loads(self._client.outcomes.pop(self._key))

    def release(self):
        pass


class RetryingClient:
    """It runs a pass's tasks backwards, and then all of them again, as if their worker had died."""

    asynchronous = False

    def __init__(self):
        self.passes, self.most_bytes = [], {}
        self._waiting, self.outcomes = {}, {}

    def nthreads(self):
        return {"here": 1}

    def run(self, function, *arguments, on_error):
        return {"here": function(*copy.deepcopy(arguments))}

    def map(self, function, parcels, key):
        self._function = function
        self._waiting |= zip(key, map(pickle.dumps, parcels))
        return [Future(self, own) for own in key]

    def finish_pass(self):
        sent, self._waiting = self._waiting, {}
        if not sent:
            return
        for parcel in reversed(sent.values()):
            self._function(pickle.loads(parcel))
        self.outcomes = {key: pickle.dumps(self._function(pickle.loads(own))) for key, own in sent.items()}
        name = min(sent).rsplit("-", 2)[0].removeprefix("pastore-")
        self.passes.append((name, len(sent)))
        sizes = map(len, [*sent.values(), *self.outcomes.values()])
        self.most_bytes[name] = max(self.most_bytes.get(name, 0), *sizes)


@contextlib.contextmanager
def imitated(grain, width=4):
    with mock.patch.multiple(runner, GRAIN=grain, _LEAST_WIDTH=width), mock.patch.object(files, "sync"):
        yield RetryingClient()


def outcome(source, **options):
    """All that a build leaves in its folder, or its error, and its notices."""
    logger = logging.getLogger("pastore")
    with tempfile.TemporaryDirectory() as folder, mock.patch.object(logger, "warning") as notices:
        if not options.get("labelled", True):
            options["mapping"] = Path(folder, "mapping.npy")
        try:
            pastore.build(source, Path(folder, "g"), **options).close()
            result = contents(Path(folder))
        except pastore.InputError as error:
            assert not list(Path(folder).iterdir())
            result = str(error)
        return result, sorted(call.args[0] for call in notices.call_args_list)


def agreed(source, grain, **options):
    """The outcome that a local build and a cluster's share, and the client."""
    with imitated(grain) as client:
        expected = outcome(source, threads=1, **options)
        assert outcome(source, client=client, **options) == expected
    return expected, client
