"""Brackets against enumeration and quadrature, and what they refuse."""

import tracemalloc
from collections import Counter
from datetime import timedelta
from itertools import product

import numpy as np
import polars as pl
import pytest
from moving import STILL, league, tracked
from rule_book import listing, orders, season, sort_keys
from scipy.special import bdtrc, expit
from tables import SCORES, assert_same, every_model, random_games, table

import bt_polars as bt

RUNS = 20_000
NOISE = 4 * 0.5 / RUNS**0.5  # four standard errors of a chance
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(60)
WEIGHTS /= WEIGHTS.sum()


def bracket(*ties, **columns):
    """Each tie as "slot round first second", with - for a bye."""
    rows = [[None if cell == "-" else cell for cell in tie.split()] for tie in ties]
    frame = pl.DataFrame(rows, ["slot", "round", "first", "second"], orient="row")
    return frame.with_columns(pl.Series(name, values) for name, values in columns.items())


def known(**model):
    """A fit of the teams a to f, on so many games that its parameters are as good as known."""
    games = random_games(3, 6, 400, tied=0.3 * (model.get("ties", "half") != "half"))
    names = {f"t00{k}": name for k, name in enumerate("abcdef")}
    games = games.with_columns(pl.col("home", "away").replace(names))
    return games.bt.fit(neutral="neutral", weight=pl.lit(1e6), **model)


pytestmark = pytest.mark.filterwarnings("ignore:A home effect was asked for")
FIT = known(ties="single")


def prices(fit):
    """The chances of a home win, a tie and an away win, by host, visitor and neutral ground."""
    rows = [row for row in product("abcdef", "abcdef", (True, False)) if row[0] != row[1]]
    priced = fit.predict(pl.DataFrame(rows, ["home", "away", "neutral"], orient="row"))
    chances = priced.select("p_home", pl.col("p_tie").fill_null(0), "p_away").rows()
    return dict(zip(rows, chances, strict=True))


def series(price, first, second, best_of, neutral, won=0, lost=0):
    """Game by game, until one side has enough."""
    if max(won, lost) > best_of // 2:
        return float(won > lost)
    if (won + lost) % 2:
        _, tie, win = price[second, first, neutral]
    else:
        win, tie, _ = price[first, second, neutral]
    tie_of, p = (price, first, second, best_of, neutral), win + tie / 2
    return p * series(*tie_of, won + 1, lost) + (1 - p) * series(*tie_of, won, lost + 1)


def enumerated(price, ties, names, chance, found):
    """Add each team's chance to play in, and to win, each of these ties' rounds."""
    if not ties:
        return
    tie = ties[0]
    first, second = (names.get(tie[side], tie[side]) for side in ("first", "second"))
    p = series(price, first, second, tie.get("best_of", 1), tie.get("neutral", True))
    for team, share in ((first, p), (second, 1 - p)):
        found[tie["round"], team, "p_reach"] += chance
        found[tie["round"], team, "p_win"] += chance * share
        enumerated(price, ties[1:], names | {tie["slot"]: team}, chance * share, found)


def check(frame, expected):
    bt.schemas.knockout.validate(frame)
    for row, column in product(frame.to_dicts(), ("p_reach", "p_win")):
        chance = expected[row["round"], row["team"], column]
        assert row[column] == pytest.approx(chance, abs=NOISE if 0 < chance < 1 - 1e-9 else 1e-9)


@every_model
def test_series_home_ground_and_byes_against_enumeration(model):
    fit, expected = known(**model), Counter()
    ties = bracket(
        *("Q1 quarter c f", "Q2 quarter d e", "S1 semi a Q2", "S2 semi Q1 b", "F final S1 S2"),
        best_of=[1, 3, 1, 7, 5],
        neutral=[False, False, True, False, True],
    )
    enumerated(prices(fit), ties.to_dicts(), {}, 1, expected)
    expected.update(product(["quarter"], "ab", ["p_reach", "p_win"]))
    found = fit.knockout(ties.reverse(), runs=RUNS)
    check(found, expected)
    assert found["round"].to_list() == ["quarter"] * 6 + ["semi"] * 6 + ["final"] * 6
    assert found.filter(round="final")["p_win"].is_sorted(descending=True)
    assert_same(found, fit.knockout(ties, runs=RUNS))


def test_a_group_stage_and_its_best_third_against_enumeration():
    group, price = dict(zip("abcdef", "AAABBB", strict=True)), prices(FIT)
    played, left = season("a b 1 0", "b c 1 0", "d e 1 1", "e f 3 0"), season("c a", "f d")
    ties = bracket("P play-in 2A 3#1", "S1 semi 1B P", "S2 semi 1A 2B", "F final S1 S2")
    expected, tiebreak = Counter(), ["head_to_head", "difference"]
    for ends in product(enumerate([(2, 0), (1, 1), (0, 2)]), repeat=2):
        pairs = list(zip(left.select("home", "away").rows(), ends, strict=True))
        chance = np.prod([price[*pair, False][k] for pair, (k, _) in pairs])
        games = played.rows() + [(*pair, *score, False) for pair, (_, score) in pairs]
        keys, across = (sort_keys(games, group, rules) for rules in (tiebreak, tiebreak[1:]))
        lots = list(product(orders("abc", keys), orders("def", keys)))
        for first, second in lots:
            thirds = orders([first[2], second[2]], across)
            for best, _ in thirds:
                names = dict(zip(["1A", "2A", "1B", "2B"], first[:2] + second[:2], strict=True))
                share = chance / len(lots) / len(thirds)
                enumerated(price, ties.to_dicts(), names | {"3#1": best}, share, expected)
                for name, column in product(["1A", "1B", "2B"], ["p_reach", "p_win"]):
                    expected["play-in", names[name], column] += share
    found = FIT.knockout(
        ties,
        pl.concat([played, left]),
        keep_played=True,
        **SCORES,
        points=(3, 1, 0),
        tiebreak=tiebreak,
        scores_from=season("a b 2 0", "a b 1 1"),
        groups=listing("group", **{team: f"Group {name}" for team, name in group.items()}),
        runs=RUNS,
    )
    check(found, expected)


def test_places_of_a_single_table_and_a_team_from_outside_it():
    standings = listing("points", a=5, b=9, c=5)
    found = FIT.knockout(bracket("S semi 2 f", "F final 1 S"), standings=standings, runs=RUNS)
    reach = dict(found.filter(round="semi").select("team", "p_reach").rows())
    assert reach == pytest.approx({"a": 0.5, "b": 1, "c": 0.5, "f": 1}, abs=NOISE)


def test_a_place_comes_before_a_team_with_that_number():
    games = pl.DataFrame({"home": [1, 2, 3], "away": [2, 3, 1], "result": "home"})
    ties = pl.DataFrame({"slot": ["F"], "round": 1, "first": 1, "second": 2})
    fit, standings = games.bt.fit(), pl.DataFrame({"team": [1, 2, 3], "points": [0, 1, 2]})
    assert set(fit.knockout(ties).filter(p_reach=1)["team"]) == {1, 2}
    assert set(fit.knockout(ties, standings=standings).filter(p_reach=1)["team"]) == {2, 3}


def test_a_bye_may_be_left_out_blank_or_written():
    found = [
        FIT.knockout(bracket(*more, "S semi b c", f"F final {first} S"), runs=300)
        for first, more in (("a", []), ("B", ["B semi a -"]), ("B", ["B semi BYE a"]))
    ]
    assert_same(found[0], found[1])
    assert_same(found[0], found[2])


def test_rounds_side_by_side_give_no_bye_and_a_skipped_round_does():
    ties = bracket("E east a b", "W west c d", "X extra W e", "F final E X", "T title F f")
    found = FIT.knockout(ties, runs=200).filter(team="a")
    reach = dict(found.select("round", "p_reach").rows())
    assert (reach["east"], reach["west"], reach["extra"]) == (1, 0, 0)
    ties = bracket("A first a b", "B first c d", "C second B e", "F final A C")
    reach, win = FIT.knockout(ties, runs=200).filter(team="a").select("p_reach", "p_win")
    assert 0 < win[0] == reach[1] == win[1] == reach[2] < 1


def test_a_decided_tie_stands():
    ties = bracket("S1 semi a b", "S2 semi c d", "F final S1 S2", winner=["b", None, None])
    expected = Counter([("semi", "a", "p_reach"), ("semi", "b", "p_reach"), ("semi", "b", "p_win")])
    enumerated(prices(FIT), ties[1:].to_dicts(), {"S1": "b"}, 1, expected)
    check(FIT.knockout(ties, runs=RUNS), expected)


def test_one_draw_of_strengths_serves_the_league_and_the_series():
    fit = table("a b home", "a b home", "a b home", "a b away", "b c home", "c b home").bt.fit()
    ties = bracket("F final 1 c", best_of=[21])
    found = fit.knockout(ties, season(*["a b"] * 5), standings=0, runs=RUNS).filter(team="a")
    lead = np.log(3) + NODES[:, None] * np.sqrt(1 / 3 + 1)

    def majority(p, games):
        return bdtrc(games // 2, games, p)

    top, wins = majority(expit(lead), 5), majority(expit(lead + NODES * np.sqrt(2)), 21)
    together = WEIGHTS @ (top * wins) @ WEIGHTS
    assert together > (WEIGHTS @ top).item() * (WEIGHTS @ wins @ WEIGHTS) + 2 * NOISE
    assert found["p_win"].item() == pytest.approx(together, abs=NOISE)


@pytest.mark.parametrize("day", [None, 400])
def test_a_tracks_strengths_drift_until_the_tie(day):
    games = pl.DataFrame({"round": 0, "home": "a", "away": "b", "result": list("WWWW")})
    settings = STILL | {"drift": 0.2, "newcomer_sd": 2.0}
    track = games.bt.track(date="round", home_effect="none", ties="half", settings=settings)
    (a, b), sd = track.teams().select("strength", "sd")
    spread = np.sqrt((sd**2).sum() + 2 * 0.2**2 * (day or 0))
    found = track.knockout(bracket("F final a b", date=[day]), runs=RUNS).filter(team="a")
    assert found["p_win"].item() == pytest.approx(
        expit(a - b + spread * NODES) @ WEIGHTS, abs=NOISE
    )


def test_a_tie_that_the_track_may_have_seen_needs_its_winner():
    games = league()
    ties = bracket("F final t0 t1", date=[games["date"].max() - timedelta(1)])
    with pytest.raises(bt.DataError, match=r"'F'.*before the track's last game"):
        tracked(games).knockout(ties)
    assert tracked(games).knockout(ties.with_columns(winner=pl.lit("t1")))["p_win"][0] == 1
    with pytest.raises(bt.DataError, match=r"'F'.*'soon', which cannot be read"):
        tracked(games).knockout(ties.with_columns(date=pl.lit("soon")))


def test_each_key_has_its_own_bracket_and_a_cut_off_knows_no_later_winner():
    games = random_games(0, games=120).with_columns(day=np.arange(120), g=np.arange(120) % 2)
    fit = games.bt.fit(by="g", date="day", as_of=[59, 119], prior_sd=1)
    ties = bracket(
        "F final t000 t001", "F final t002 t003", g=[0, 1], date=[99, 99], winner=[None, "t003"]
    )
    found = fit.knockout(ties, runs=200)
    for g, day in product((0, 1), (59, 119)):
        own = ties.filter(g=g).drop(["winner"] * (day < 99))
        alone = games.filter(pl.col("day") <= day, g=g).bt.fit(prior_sd=1).knockout(own, runs=200)
        assert_same(found.filter(g=g, as_of=day).drop("g", "as_of"), alone)
    with pytest.raises(bt.DataError, match=r"no games for this bracket.*'g'"):
        fit.knockout(ties.with_columns(g=7))


def test_only_ties_that_are_played_need_finite_odds():
    exact = bt.example_games().bt.fit(**SCORES)
    ties = bracket("S semi Otters Stoats", "F final S Foxes")
    with pytest.raises(bt.OptionError, match=r"force a probability.*prior_sd"):
        exact.knockout(ties)
    decided = exact.knockout(ties.with_columns(winner=pl.Series(["Stoats", "Foxes"])))
    assert decided.filter(round="final").row(0) == ("final", "Foxes", 1, 1)


def test_aliases_name_teams_and_never_slots():
    ties, aliases = bracket("S semi Ants b", "F final S c"), {"Ants": "a", "S": "d"}
    fit = FIT.knockout(ties.with_columns(pl.col("first").replace("Ants", "a")), runs=99)
    assert_same(FIT.knockout(ties, aliases=aliases, runs=99), fit)


TABLE = {"standings": listing("points", a=3, b=2, c=1, d=1)}
GROUPED = TABLE | {"groups": listing("group", a="A", b="B", c="A", d="B")}


@pytest.mark.parametrize(
    ("ties", "options", "message"),
    [
        (bracket("Semi1 s a b", "F f Semi2 c"), {}, "'F'.*'Semi2'.*no slot.*nearest.*'Semi1'"),
        (bracket("S s a b", "F f S c", "G f S d"), {}, "'S' is used twice.*'F' and 'G'"),
        (bracket("S s a b", "F f S a"), {}, "'a' is used twice.*'S' and 'F'"),
        (bracket("S s a b", "S s c d"), {}, "'S' has 2 rows"),
        (bracket("S s a T", "T t S b", "U u c d"), {}, "slots go round in a circle.*'S'.*'T'"),
        (bracket("S s a S"), {}, "circle.*'S' to 'S'"),
        (bracket("S s a b", "F s S c"), {}, "rounds go round in a circle.*'s' to 's'"),
        (bracket("a s c d", "F f a b"), {}, "'a', which is both a slot and a team"),
        (bracket("1 s 3 4", "F f 1 2"), TABLE, "'1', which is both a slot and a place"),
        (bracket("F f - -"), {}, "'F' of the bracket has nobody"),
        (bracket("F f 1A 2B"), {}, "'1A'.*give the league or the group stage as `fixtures`"),
        (bracket("F f 1A 2B"), TABLE, "'1A'.*need `groups`"),
        (bracket("F f 1 5"), TABLE, "'5', which is no slot"),
        (bracket("F f 1A 3B"), GROUPED, "'3B'.*such as '1A'"),
        (bracket("F f A1 B1"), GROUPED, "'A1'.*such as '1A'"),
        (bracket("F f 1A 2#3"), GROUPED, "'2#3'"),
        (bracket("F f 1 1"), TABLE, "'1' is used twice"),
        (bracket("F f 1A 1#1"), GROUPED, "'a' can enter the bracket twice.*'F'"),
        (bracket("F f 3 c"), TABLE, "'c' can enter the bracket twice"),
        (bracket("F f a b", winner=["c"]), {}, "'c' as the winner of slot 'F'"),
        (bracket("S s a b", "F f S c", winner=[None, "a"]), {}, "'a'.*'F'.*not sure to be in"),
        (bracket("F f a b", best_of=[2]), {}, "2 as its 'best_of'.*odd"),
        (bracket("F f a b", **{"Best of": [-1]}), {}, "-1 as its 'best_of'"),
        (bracket("F f a b", neutral=["maybe"]), {}, "'maybe' as its 'neutral'"),
        (bracket("- f a b"), {}, "Give each tie a name"),
        (bracket("F - a b"), {}, "name of its round"),
        (bracket("F f a b").drop("round"), {}, "no column 'round'"),
        (bracket("F f a b").clear(), {}, "no rows"),
        ([("F", "f", "a", "b")], {}, "must be a table"),
        (bracket("F f a b"), {"neutral": False}, "`neutral` describes the `fixtures`.*own column"),
        (bracket("F f a b"), {"keep_played": True}, "`keep_played` describes the `fixtures`"),
    ],
)
def test_bad_input(ties, options, message):
    with pytest.raises(bt.BTError, match=message):
        FIT.knockout(ties, runs=50, **options)


def test_the_published_schemas_take_a_bracket_and_groups():
    bt.schemas.bracket.validate(bracket("S s a -", "F f S b", best_of=[None, 7]))
    bt.schemas.groups.validate(GROUPED["groups"])
    with pytest.raises(Exception, match="best_of"):
        bt.schemas.bracket.validate(bracket("F f a b", best_of=[0]))


def test_memory_does_not_grow_with_the_runs():
    ties, peaks = bracket("S s 1 2", "F f S 3"), []
    fixtures = season(*["a b", "c d", "a c"] * 10)
    for runs in (1, 10_000, 100_000):
        tracemalloc.start()
        FIT.knockout(ties, fixtures, standings=0, tiebreak="head_to_head", runs=runs)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1]
