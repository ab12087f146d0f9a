"""A brute-force reference for contests: a transitive closure, and every choice written out.

It follows the definitions word for word, and shares no code with the engine.
"""

from itertools import product

import numpy as np
import polars as pl
from scipy.special import expit, log_softmax, softmax


def random_contests(seed, entrants=7, contests=5, field=4, tied=0.25, unplaced=0.25):
    rng, rows = np.random.default_rng(seed), []
    strength = rng.normal(size=entrants)
    for contest in range(contests):
        who = rng.choice(entrants, rng.integers(2, field + 1), replace=False)
        who = who[np.argsort(-strength[who] - rng.gumbel(size=len(who)))]
        places = 1 + np.cumsum(rng.random(len(who)) >= tied)
        finishers = 1 + rng.binomial(len(who) - 1, 1 - unplaced)
        weight = float(rng.integers(1, 4))
        for k, entrant in enumerate(who):
            place = int(places[k]) if k < finishers else None
            rows.append((contest, f"e{entrant:03d}", place, weight))
    frame = pl.DataFrame(rows, ["contest", "entrant", "place", "weight"], orient="row")
    return frame.sample(fraction=1, shuffle=True, seed=seed)


class ContestReference:
    def __init__(self, frame, prior_sd=None):
        self.teams = sorted(frame["entrant"].unique())
        count = len(self.teams)
        self.reaches, self.record = np.eye(count, dtype=bool), np.zeros((count, 3))
        choices = []  # the contest, the weight, the one chosen, and those it was chosen from
        for (contest,), rows in frame.group_by("contest"):
            places = rows["place"].cast(float).fill_null(np.inf)
            place = dict(zip(map(self.teams.index, rows["entrant"]), places, strict=True))
            weight = rows["weight"][0]
            for i, own in place.items():
                level = [j for j in place if place[j] == own]
                behind = [j for j in place if place[j] > own]
                shares = len(behind), len(level) - 1, len(place) - len(behind) - len(level)
                self.record[i] += weight * np.array(shares) / (len(place) - 1)
                if own < np.inf:
                    self.reaches[i, level + behind] = True
                    choices.append((contest, weight / len(level), i, level + behind))
                    choices.append((contest, weight * (1 - 1 / len(level)), i, [i, *behind]))
        for via in range(count):
            self.reaches |= self.reaches[:, [via]] & self.reaches[via]
        self.has_prior = prior_sd is not None
        self.together = (self.reaches & self.reaches.T) | self.has_prior
        self.choices = [
            (contest, weight, i, [j for j in pool if self.together[i, j]])
            for contest, weight, i, pool in choices
        ]
        self.theta, precision = np.zeros(count), (prior_sd or np.inf) ** -2
        for _ in range(200):
            self.log_likelihood, self.scores, information = self.derivatives(self.theta)
            self.covariance = np.linalg.pinv(information + precision * np.eye(count), 1e-11)
            step = self.covariance @ (sum(self.scores.values()) - precision * self.theta)
            self.theta += step / max(1, np.abs(step).max())
            if np.abs(step).max() < 1e-12:
                break

    def derivatives(self, theta):
        """The log-likelihood, each contest's gradient, and the information."""
        height, scores, information = 0, {}, np.zeros((len(theta), len(theta)))
        for contest, weight, i, pool in self.choices:
            p = np.zeros(len(theta))
            p[pool] = softmax(theta[pool])
            height += weight * log_softmax(theta[pool])[pool.index(i)]
            scores[contest] = scores.get(contest, 0) + weight * (np.eye(len(p))[i] - p)
            information += weight * (np.diag(p) - np.outer(p, p))
        return height, scores, information

    def ahead(self, i, j):
        """The chance that i finishes ahead of j, or None if it is open."""
        if self.together[i, j]:
            return expit(self.theta[i] - self.theta[j])
        return 1.0 if self.reaches[i, j] else 0.0 if self.reaches[j, i] else None

    def pairs(self):
        names = [["incomparable", "dominated"], ["dominates", "equivalent"]]
        return [
            {
                "home": self.teams[i],
                "away": self.teams[j],
                "relation": names[int(self.reaches[i, j])][int(self.reaches[j, i])],
                "p_home": self.ahead(i, j),
            }
            for i, j in product(range(len(self.teams)), repeat=2)
            if i != j
        ]

    def team_rows(self):
        rows, count = [], len(self.teams)
        for i, team in enumerate(self.teams):
            chances = [self.ahead(i, j) for j in range(count) if j != i]
            peers = self.theta[self.together[i]]
            rows.append(
                {
                    "team": team,
                    "rrwp": np.mean([0.5 if p is None else p for p in chances]),
                    "strength": self.theta[i] - peers.mean() if len(peers) > 1 else None,
                    **dict(zip(("wins", "ties", "losses"), self.record[i], strict=True)),
                }
            )
        return rows

    def forecast(self, entrants):
        field, rows = [self.teams.index(name) for name in entrants], []
        top = [i for i in field if all(self.ahead(j, i) != 1 for j in field)]
        for i in field:
            rivals = [self.ahead(j, i) for j in field if j != i]
            p_first = None if i in top else 0
            if i in top and self.together[i, top].all():
                p_first = softmax(self.theta[top])[top.index(i)]
            mean_place = None if None in rivals else 1 + sum(rivals)
            rows.append({"p_first": p_first, "mean_place": mean_place})
        return rows
