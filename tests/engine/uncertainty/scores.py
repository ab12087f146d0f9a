"""Dense derivatives from the reference's score vectors, without its linear programmes."""

import numpy as np
import polars as pl
from reference import Reference
from scipy.special import log_softmax


def centred(games, model):
    """The games with `x` as the prior sees it, and that covariate's centre and unit."""
    hosted = games.filter(~pl.col("neutral"))["x"]
    centre = hosted.quantile(0.5, "lower") * (model["home_effect"] != "none")
    games = games.with_columns(pl.col("x") - centre * ~pl.col("neutral"))
    return games, centre, (games["x"].filter(games["x"] != 0) ** 2).mean() ** 0.5


class Scores(Reference):
    def can_rise(self, form):
        return False

    def maximise(self):
        return None, None

    def terms(self, theta):
        """Each observation's log-likelihood, gradient and information."""
        every = np.array([list(scores.values()) for scores, _, _ in self.seen])
        won = np.arange(len(every)), [list(scores).index(won) for scores, won, _ in self.seen]
        weight = np.array([weight for *_, weight in self.seen])
        log_p = log_softmax(every @ theta, axis=1)
        centred = every - np.einsum("no,noi->ni", np.exp(log_p), every)[:, None]
        information = np.einsum("n,no,noi,noj->nij", weight, np.exp(log_p), centred, centred)
        return weight * log_p[won], weight[:, None] * centred[won], information

    def mode(self, sd):
        """Under a prior of these widths: the mode, the objective and minus its Hessian."""
        theta = np.zeros(self.size)
        for _ in range(12):
            height, gradient, information = (part.sum(axis=0) for part in self.terms(theta))
            hessian = information + np.diag(sd**-2.0)
            theta = theta + np.linalg.solve(hessian, gradient - theta / sd**2)
        return theta, height - ((theta / sd) ** 2).sum() / 2, hessian
