"""In: a `Solution`. Out: how far its values could be from the truth, as errors or as draws."""
