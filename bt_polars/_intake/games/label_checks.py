"""Judge each column as a whole, once the last slice has been seen."""

import re
from dataclasses import replace

from bt_polars._engine.model import AWAY, HOME
from bt_polars._errors import DataError, Doubt
from bt_polars._intake.call.arguments import option_of
from bt_polars._intake.call.options import Options
from bt_polars._intake.columns.labels import KNOWN, UNPLAYED, VOCABULARIES
from bt_polars._intake.games.outcomes import (
    A_PARTNERS,
    FIRST_WON,
    NOT_LETTERS,
    POOLS,
    SECOND_WON,
    TIED,
)
from bt_polars._intake.games.row_counts import RowCounts
from bt_polars._intake.rules.problems import Finding, Report
from bt_polars._intake.rules.rules import FLAG, LABEL, N_BESIDE_HOME, WINNER
from bt_polars._spelling import in_python, option

_SCORE = re.compile(r"\d+\s*[-:]\s*\d+")
# Labels that mean one side in one vocabulary, and the other side beside these.
_CLASHES = {"a": {"model_a", "model_b", "left", "right", "white", "black"}, "l": {"left", "right"}}
# Values that show a column to be in a code that is not ours: L/R, H/V, W/B, 0/1/2, 1/0/-1, 3/1/0.
_OTHER_CODES = {"r", "v", "b", 0.0, 2.0, -1.0, 3.0}
_STRAY = 0.02  # a label with a smaller share may be a slip, and settles nothing


def is_mirrored(counts: RowCounts, options: Options) -> bool:
    """Whether the labels are A and B, so that every result was counted the wrong way round."""
    return options.labels is None and "b" in counts.labels and NOT_LETTERS not in counts.facts


def judged(report: Report, counts: RowCounts, options: Options) -> tuple[Report, list[Doubt]]:
    """The bad rows, and doubts about them. Raises `DataError` for a column wrong as a whole."""
    _check_vocabulary(counts, options)
    findings = [_advised(f, counts, options) for f in report.given(counts.facts).findings.values()]
    if whole := [finding for finding in findings if _is_misread(finding, counts, options)]:
        columns = " and ".join(dict.fromkeys(repr(finding.column) for finding in whole))
        footer = f"Rows count from 0. The fault lies with {columns} as a whole, not with some rows."
        raise Report().extend(whole).error(footer)
    doubts = [
        Doubt(
            "other-code",
            f"Column {finding.column!r} has {finding.what} in {finding.count:,} of "
            f"{counts.played:,} rows, so it may be in another code. If those rows hold results, to "
            f"leave them out would bend the ranking. {_name_the_labels()}",
        )
        for finding in findings
        if finding.what in (LABEL.what, WINNER.what)
        and _may_be_outcomes(counts, options)
        and finding.count >= max(3, 0.2 * counts.played)
    ]
    return Report().extend(findings), doubts


def guesses(counts: RowCounts, options: Options) -> list[Doubt]:
    """A warning for each reading that is only a guess, with how to settle it."""
    found = []
    name = options.names.get("result") or options.names.get("winner")
    if options.form == "result" and options.labels is None:
        labels = counts.labels - _refused(counts, options)
        partners = labels.intersection(A_PARTNERS)
        beside = sum(counts.evidence[label] for label in partners)
        if "a" in labels and (not partners or 0 < beside < _STRAY * counts.evidence["a"]):
            lacks = "hardly any H or B" if partners else "neither H nor B"
            side, other = ("home", "second") if is_mirrored(counts, options) else ("away", "first")
            message = (
                f"Column {name!r} has A but {lacks}, so A is read as a win by the {side} "
                f"side, {options.names[side]!r}. If A means the {other} side, the ranking is "
                f"upside down. Say which with {_label('A', 'home')} or {_label('A', 'away')}, and "
                "list its other labels too."
            )
            found.append(Doubt("ambiguous-labels", message))
        elif sum(bool(labels & {*first, *second}) for first, second in VOCABULARIES) > 1:
            first, second = (_listed({k for k in labels if KNOWN[k] == s}) for s in (HOME, AWAY))
            message = (
                f"Column {name!r} mixes labels of different kinds. Read as a win by the first "
                f"side: {first}. By the second: {second}. Say what each value means with "
                f"{option('labels')}."
            )
            found.append(Doubt("mixed-labels", message))
    if counts.blank and TIED not in counts.facts:
        what, label = ("no winner", None) if options.form == "winner" else ("'none'", "none")
        ties, unplayed = (_label(label, meaning) for meaning in ("tie", None))
        message = (
            f"Column {name!r} has {what} in {counts.blank:,} row{'s' * (counts.blank > 1)}, read "
            f"as not played. If those are ties, pass {ties}; if not, {unplayed}"
            f"{', with its other labels' * (label is not None)}."
        )
        found.append(Doubt("blank-results", message))
    return found


def _label(value: str | None, meaning: str | None) -> str:
    python = f"{option('labels').strip('`')}={{{value!r}: {meaning!r}}}".replace("'", '"')
    return in_python(python, option("labels", f"{value or ''}={meaning or 'unplayed'}"))


def _listed(labels: set[object] | frozenset[object]) -> str:
    shown = sorted(f"{label:g}" if isinstance(label, float) else str(label) for label in labels)
    return ", ".join(shown) or "none"


def _check_vocabulary(counts: RowCounts, options: Options) -> None:
    if options.labels is not None:
        return
    for label, others in _CLASHES.items():
        partners = next(first for first, second in VOCABULARIES if label in second)
        beside = counts.labels & others
        if label in counts.labels and beside and not counts.labels.intersection(partners):
            raise DataError(
                f"Column {options.names['result']!r} has {label.upper()} beside {_listed(beside)}, "
                f"so it could mean either side. {_name_the_labels()}"
            )


def _name_the_labels() -> str:
    form = in_python('labels={value: "home" | "away" | "tie" | None}', option("labels"))
    return f"Say what each value means with {form}."


def _refused(counts: RowCounts, options: Options) -> frozenset[object]:
    """The labels that have no meaning in this column, or some of them."""
    if options.labels is not None or options.form != "result":
        return counts.strange
    refused: set[object] = {0.0, 0.5} if POOLS in counts.facts else {2.0}
    if NOT_LETTERS in counts.facts:
        refused.add("b")
    return counts.strange | (counts.labels & refused)


def _may_be_outcomes(counts: RowCounts, options: Options) -> bool:
    """Whether any unknown label is a word or a number. A sign such as ? is only a gap."""
    return any(c.isalnum() for label in _refused(counts, options) for c in str(label))


def _holds_scores(counts: RowCounts, options: Options) -> bool:
    chess = all(KNOWN.get(k) == UNPLAYED or "-" in str(k) for k in counts.labels)
    scores = any(_SCORE.fullmatch(str(label)) for label in counts.strange)
    return options.form == "result" and chess and scores


def _advised(finding: Finding, counts: RowCounts, options: Options) -> Finding:
    """Give the remedies that depend on the options, or on what else the column holds."""
    if finding.what in (FLAG.what, N_BESIDE_HOME.what):
        remedy = f"{finding.remedy} A column of home, away and neutral is a {option('venue')}."
    elif finding.what not in (LABEL.what, WINNER.what):
        return finding
    elif _holds_scores(counts, options):
        score = in_python(option("scores", finding.column), option("score", finding.column))
        remedy = f"If the column holds scores, read it with {score}."
    elif options.labels is not None:
        remedy = _name_the_labels()
        if replaced := counts.strange.intersection(KNOWN):
            remedy = (
                f"{option('labels')} replaces the known labels, so it must also list "
                f"{_listed(replaced)}. {remedy}"
            )
    elif finding.what == WINNER.what:
        remedy = (
            'Give the id of one of the two teams, or "tie". If the column holds labels such as '
            f"home/away or left/right, pass it as {option_of('result')}."
        )
    else:
        remedy = (
            f"{_name_the_labels()} Known labels include home/away/tie, H/A/D, W/L/T, A/B and "
            "1/0.5/0; other numbers are never guessed at. If the column holds the winning team, "
            f"pass it as {option('winner')}."
        )
    return replace(finding, remedy=remedy)


def _is_misread(finding: Finding, counts: RowCounts, options: Options) -> bool:
    """Whether to set these rows aside would leave a wrong table, not just a shorter one."""
    share = finding.count / counts.played
    if finding.many and finding.count >= finding.many.rows and share > finding.many.share:
        return True
    if finding.what not in (LABEL.what, WINNER.what) or share < 0.1:
        return False
    refused = _refused(counts, options)
    if _holds_scores(counts, options):
        return True
    recurs = finding.count >= 3 and _may_be_outcomes(counts, options)
    telling = recurs or (options.form == "result" and bool(refused & _OTHER_CODES))
    if options.labels is None and options.form == "result":
        read = {label for label in counts.labels - refused if KNOWN[label] in (HOME, AWAY)}
        numbers = all(isinstance(label, float) for label in read)
        if numbers and any(isinstance(label, float) for label in refused):
            return telling
        if "b" in refused and "a" in read:
            return recurs
        # Beside one side's wins, a label such as PP may be no result. V or R is the other side.
        sides, telling = len({KNOWN[label] for label in read}), bool(refused & _OTHER_CODES)
    else:
        sides = len(counts.facts & {FIRST_WON, SECOND_WON})
    # What is left would be wins by one side alone, or none at all.
    return (sides == 1 and telling and share >= 0.2) or (sides == 0 and finding.count >= 2)
