"""Read a table of records, so that one person's rows can move only that person's share.

The other readers infer a file's encoding, delimiter and decimal mark from all its rows, and refuse
bad ones. Here one person's `0,5` would then change everyone's `1.250`, and a refusal would show
that the row is there. So each row is read from itself, the headings and public settings alone.
"""
