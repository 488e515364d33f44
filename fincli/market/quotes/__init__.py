"""The quote that prevailed, the NBBO, and samples of books."""
