"""A running network: its nodes, the timeline of commands, transmitters and receivers."""
