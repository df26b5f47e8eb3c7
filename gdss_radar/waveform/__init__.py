"""The GDSS pulse and its spreading codes."""
