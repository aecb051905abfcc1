"""What a study has found, in plain words."""

from collections.abc import Iterator

import numpy as np

from swarmkit.study._analysis.data import StudyData
from swarmkit.study._analysis.lineage import WITHOUT, Lineage
from swarmkit.study._analysis.mixture import INTERVALS, Mixture, mixture_of, rule_of
from swarmkit.study._analysis.win_rates import WinRate, win_rates
from swarmkit.study._wording import counted

#: Arms are level if the baseline's share of wins is known to be this close to a half.
_LEVEL = 0.1
#: What to say if the baseline wins, if it loses, and if the two are level.
_OF_A_PART = "helps", "does harm", "makes little or no difference"
_OF_AN_ARM = "is worse than", "is better than", "is level with"
_OF_A_MIXTURE = "beats", "loses to", "is level with"


def _verdict(rate: WinRate, words: tuple[str, str, str]) -> str | None:
    if rate.low > 0.5:
        return words[0]
    if rate.high < 0.5:
        return words[1]
    return words[2] if rate.low >= 0.5 - _LEVEL and rate.high <= 0.5 + _LEVEL else None


def reported_win_rates(data: StudyData) -> dict[int, WinRate]:
    """The baseline's win rates, with the intervals that the findings give."""
    return win_rates(data, INTERVALS if mixture_of(data, Lineage(data)) else 0)


def _details(data: StudyData, arm: int) -> str:
    """What the tests of single problems say, and whether the budgets were the same."""
    signs, baseline = data.statistics.sign[:, arm].tolist(), data.baseline
    text = ""
    if tested := len(signs) - signs.count("?"):
        text = (
            f" {data.arms[baseline]} is significantly better on {signs.count('+')} of "
            f"{counted(tested, 'problem')}, and worse on {signs.count('-')}."
        )
    budgets = ({data.budget(row, a) for a in (arm, baseline)} for row in range(len(signs)))
    differ = any(len(pair - {None}) > 1 for pair in budgets)
    return f"{text} Their budgets differ." if differ else text


def _of_mixture(data: StudyData, mixture: Mixture) -> Iterator[str]:
    risk = data.test.alpha / (len(data.arms) - 1 + INTERVALS)
    overall, against_best, against_mixture = mixture.win_rates(data, risk)
    assert overall is not None
    baseline, rule = data.arms[data.baseline], rule_of(data, mixture.best)
    best = "its best single rule" if mixture.is_complete else "the best of the rules run alone"
    yield (
        f"The mixture {_verdict(overall, _OF_A_MIXTURE) or 'cannot be told from'} {best}, {rule}: "
        f"{baseline} wins {overall}. That rule was chosen on {counted(mixture.choosing, 'seed')}, "
        f"and judged on the other {len(data.plan.seeds) - mixture.choosing}."
    )
    if (mixture.chosen == mixture.best).all():
        yield f"Choosing the best rule for each problem gains nothing: it is {rule} on every one."
    else:
        yield (
            f"Choosing the best rule for each problem wins {against_best} against {rule} alone, "
            f"and {against_mixture} against {baseline}."
        )


def conclusions(data: StudyData) -> Iterator[str]:
    """A sentence for each arm that can be judged, the clearest first, and one for the rest."""
    baseline, lineage = data.arms[data.baseline], Lineage(data)
    others = [arm for arm in range(len(data.arms)) if arm != data.baseline]
    mixture = mixture_of(data, lineage)
    judged, undecided = win_rates(data, INTERVALS if mixture else 0), []
    for arm, rate in sorted(judged.items(), key=lambda entry: -abs(entry[1].share - 0.5)):
        name = data.arms[arm]
        if _verdict(rate, _OF_AN_ARM) is None:
            undecided.append(f"“{name}” ({rate.low:.0%} to {rate.high:.0%})")
        elif lineage.lacks_a_part(arm):
            yield (
                f"Having {name.removeprefix(WITHOUT)} {_verdict(rate, _OF_A_PART)}. Against "
                f"“{name}”, {baseline} wins {rate}.{_details(data, arm)}"
            )
        else:
            verdict = _verdict(rate, _OF_AN_ARM)
            yield f"“{name}” {verdict} {baseline}, which wins {rate}.{_details(data, arm)}"
    if mixture is not None:
        yield from _of_mixture(data, mixture)
    if undecided:
        yield (
            f"These runs are too few, or the problems disagree too much, to tell {baseline} from "
            f"{', '.join(undecided)}. The ranges are for its share of wins."
        )
    means = data.statistics.mean
    for arm in (arm for arm in others if arm not in judged):
        if both := int(np.sum(~np.isnan(means[:, arm] + means[:, data.baseline]))):
            ranks = data.ranked_means[:, [data.baseline, arm]]
            yield (
                f"Against “{data.arms[arm]}”, {baseline} has the lower mean on "
                f"{np.sum(ranks[:, 0] < ranks[:, 1])} of {counted(both, 'problem')}."
                f"{_details(data, arm)}"
            )
    if judged and (data.statistics.sign[:, others] == "?").all():
        yield "The runs are too few to test any single problem."
