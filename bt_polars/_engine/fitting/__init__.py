"""In: a `Separation`. Out: an `Estimate`, the maximum of the likelihood that it leaves."""
