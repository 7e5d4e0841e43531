"""Reads the stores named as arguments on two worker processes, and prints what they found as JSON."""

import json
import os
import sys

from distributed import Client, LocalCluster

import pastore


def with_reader(part):
    return part.assign(reader=os.getpid())


def main():
    with (
        LocalCluster(
            host="127.0.0.1",
            protocol="tcp://",
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            dashboard_address=None,
            # Without a dashboard the scheduler still serves HTTP, by default on a fixed port.
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster.scheduler_address) as client,
    ):
        frames = []
        for path in sys.argv[1:]:
            with pastore.open(path) as g:
                frame = g.to_dask(100)
            frames.append(frame.map_partitions(with_reader).compute().to_dict("list"))
        print(json.dumps({"workers": list(client.run(os.getpid).values()), "frames": frames}))


if __name__ == "__main__":
    main()
