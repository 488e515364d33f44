"""`fincli report`: a page for a best-execution committee, made of `tca` and `fills`."""
