"""One participant. It knows its own private values only, and imports no other package of ours."""
