"""Graphs of tasks, and where they run: on threads of this process, or on a Dask cluster."""

from gpujump.cluster.connecting import active_client, open_runner
from gpujump.cluster.runner import Runner
from gpujump.cluster.tasks import Task, task

__all__ = ["Runner", "Task", "active_client", "open_runner", "task"]
