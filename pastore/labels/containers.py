"""The former home of these names, until their users have moved."""

from pastore.columns.containers import plain as plain
