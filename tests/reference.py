"""A brute-force reference: one linear programme for each question, and a dense Newton fit.

It follows the definitions word for word, and shares no code with the engine.
"""

from itertools import permutations

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csc_array

NAMES = {
    (False, False): "equivalent",
    (True, False): "dominates",
    (False, True): "dominated",
    (True, True): "incomparable",
}


class Reference:
    def __init__(self, games, home_effect, ties):
        """`games` is a list of (home, away, result, neutral, *covariates)."""
        self.home_effect, self.ties = home_effect, ties
        self.teams = sorted({team for game in games for team in game[:2]})
        self.covariates = len(games[0]) - 4
        self.size = 3 * len(self.teams) + self.covariates
        # Each observation: the outcomes' score vectors, the one that happened, and its weight.
        self.seen = []
        for home, away, result, neutral, *x in games:
            scores = self.scores(home, away, neutral, x)
            if result == "tie" and ties == "half":
                self.seen += [(scores, "home", 0.5), (scores, "away", 0.5)]
            else:
                self.seen.append((scores, result, 1.0))
        self.rows = np.array([s[won] - s[o] for s, won, _ in self.seen for o in s if o != won])
        self.cone, self.asked = LinearConstraint(csc_array(self.rows), 0), {}
        self.strict = np.array([self.can_rise(row) for row in self.rows])
        self.theta, self.log_likelihood = self.maximise()

    def parameter(self, kind, team):
        scope = {"beta": "team", "eta": self.home_effect, "lambda": self.ties}[kind]
        vector = np.zeros(self.size)
        if scope in ("single", "team"):
            block = ["beta", "eta", "lambda"].index(kind) * len(self.teams)
            vector[block + (self.teams.index(team) if scope == "team" else 0)] = 1
        return vector

    def coefficient(self, k):
        return np.eye(self.size)[3 * len(self.teams) + k]

    def scores(self, home, away, neutral, x=()):
        h = self.parameter("beta", home) + (not neutral) * self.parameter("eta", home) / 2
        a = self.parameter("beta", away) - (not neutral) * self.parameter("eta", away) / 2
        for k, value in enumerate(x):
            h, a = h + value * self.coefficient(k) / 2, a - value * self.coefficient(k) / 2
        if self.ties == "half":
            return {"home": h, "away": a}
        both = self.parameter("lambda", home) + self.parameter("lambda", away)
        return {"home": h, "away": a, "tie": (h + a) / 2 + both / 2}

    def can_rise(self, form):
        question = (form + 0.0).tobytes()
        if question not in self.asked:
            found = milp(-form, constraints=self.cone, bounds=Bounds(-1, 1))
            assert found.status == 0
            self.asked[question] = -found.fun > 1e-7
        return self.asked[question]

    def relation(self, form):
        return NAMES[self.can_rise(form), self.can_rise(-form)]

    def can_be_highest(self, scores, outcome):
        leads = [scores[outcome] - scores[other] for other in scores if other != outcome]
        floor = np.r_[self.strict, np.zeros(len(leads))]
        rules = LinearConstraint(np.vstack([self.rows, leads]), floor)
        found = milp(np.zeros(self.size), constraints=rules, bounds=Bounds(-np.inf, np.inf))
        assert found.status in (0, 2)
        return found.status == 0

    def maximise(self):
        strict, kept = iter(self.strict), []
        for scores, won, weight in self.seen:
            rivals = [scores[o] for o in scores if o != won and not next(strict)]
            kept.append((np.array([scores[won], *rivals]), weight))
        theta = np.zeros(self.size)
        for step in range(80):
            value, gradient, hessian = 0.0, np.zeros(self.size), np.zeros((self.size, self.size))
            for x, weight in kept:
                p = np.exp(x @ theta) / np.exp(x @ theta).sum()
                value += weight * np.log(p[0])
                gradient += weight * (x[0] - p @ x)
                hessian += weight * (x - p @ x).T @ ((x - p @ x) * p[:, None])
            if np.abs(gradient).max() < 1e-12:
                return theta, value
            move = np.linalg.pinv(hessian, rcond=1e-11, hermitian=True) @ gradient
            theta = theta + move * (0.5 if step < 4 else 1)
        raise AssertionError("the reference did not converge")

    def game(self, home, away, neutral, x=()):
        """The row of `pairs`, and the shares that the round robin uses."""
        s = self.scores(home, away, neutral, x)
        compared = {(a, b): self.relation(s[a] - s[b]) for a, b in _COMPARED if b in s}
        left = [outcome for outcome in s if self.can_be_highest(s, outcome)]
        known = all(r == "equivalent" for (a, b), r in compared.items() if {a, b} <= set(left))
        odds = {o: np.exp((s[o] - s[left[0]]) @ self.theta) if known else 1.0 for o in left}
        shares = {o: odds.get(o, 0.0) / sum(odds.values()) for o in ("home", "tie", "away")}
        row = {
            "home": home,
            "away": away,
            "relation": compared["home", "away"],
            **{f"p_{o}": p if known or o not in left else None for o, p in shares.items()},
            "determined": known,
            "home_vs_tie": compared.get(("home", "tie")),
            "away_vs_tie": compared.get(("away", "tie")),
        }
        return row, shares

    def value(self, kind, team):
        return self.limit(self.parameter(kind, team))

    def coefficients(self):
        return [self.limit(self.coefficient(k)) for k in range(self.covariates)]

    def limit(self, form):
        limits = {"equivalent": form @ self.theta, "dominates": np.inf, "dominated": -np.inf}
        return limits.get(self.relation(form)) if form.any() else None

    def answer(self):
        """The expected summary, teams, pairs with a home side, and pairs on neutral ground."""
        hosted = [self.game(*pair, False) for pair in permutations(self.teams, 2)]
        neutral = hosted
        if self.home_effect != "none":
            neutral = [self.game(*pair, True) for pair in permutations(self.teams, 2)]
        teams, classes = [], set()
        for team in self.teams:
            results = [(p["home"], p["tie"], p["away"]) for r, p in hosted if r["home"] == team]
            results += [(p["away"], p["tie"], p["home"]) for r, p in hosted if r["away"] == team]
            win, tie, loss = np.mean(results, axis=0)
            level = [
                r["away"] for r, _ in neutral if (r["home"], r["relation"]) == (team, "equivalent")
            ]
            classes.add(frozenset([team, *level]))
            beta = [self.parameter("beta", member) @ self.theta for member in [team, *level]]
            teams.append(
                {
                    "team": team,
                    "rrwp": win + tie / 2,
                    "rr_win": win,
                    "rr_tie": tie,
                    "rr_loss": loss,
                    "class_size": len(beta),
                    "strength": beta[0] - np.mean(beta) if level else None,
                    "home_advantage": self.value("eta", team),
                    "tie_propensity": self.value("lambda", team),
                }
            )
        values = [team[name] for team in teams for name in self._in_use()] + self.coefficients()
        overlap = len(classes) == 1 and all(v is not None and np.isfinite(v) for v in values)
        separation = "complete" if self.strict.all() else "overlap" if overlap else "quasi-complete"
        summary = {
            "separation": separation,
            "classes": len(classes),
            "log_likelihood": self.log_likelihood,
        }
        return summary, teams, [row for row, _ in hosted], [row for row, _ in neutral]

    def _in_use(self):
        return ["home_advantage"] * (self.home_effect != "none") + ["tie_propensity"] * (
            self.ties != "half"
        )


_COMPARED = [("home", "away"), ("home", "tie"), ("away", "tie")]
