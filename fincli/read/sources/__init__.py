"""Where bytes come from: paths, globs, object stores, archives and compression."""
