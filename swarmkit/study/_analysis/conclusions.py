"""What a study has found, in plain words."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from swarmkit.study._analysis.data import StudyData
from swarmkit.study._wording import counted

#: Arms are level if the baseline's share of wins is known to be this close to a half.
_LEVEL = 0.1
#: From so many problems on, how much they disagree counts towards the uncertainty.
_ENOUGH_PROBLEMS = 5


class WinRate(NamedTuple):
    """The share of pairs of runs in which the baseline beats an arm, with its interval."""

    share: float
    low: float
    high: float


def _win_rate(data: StudyData, arm: int, comparisons: int) -> WinRate | None:
    """Ties count half, and problems equally. The interval allows for so many `comparisons`."""
    shares, variances = [], []
    for row, tolerance in enumerate(data.tolerances):
        ours, theirs = data.sample(row, data.baseline), data.sample(row, arm)
        if n := len(ours) * len(theirs):
            with np.errstate(invalid="ignore"):
                gaps = np.nan_to_num(theirs[:, np.newaxis] - ours)
            shares.append(0.5 + 0.5 * np.mean(np.sign(gaps) * (np.abs(gaps) >= tolerance)))
            variances.append((len(ours) + len(theirs) + 1) / (12 * n))
    if not (count := len(shares)):
        return None
    level = 1 - data.test.alpha / 2 / comparisons
    reach = scipy.stats.norm.ppf(level) * math.sqrt(sum(variances)) / count
    if count >= _ENOUGH_PROBLEMS:
        spread = np.std(shares, ddof=1) / math.sqrt(count)
        reach = max(reach, scipy.stats.t.ppf(level, count - 1) * spread)
    share = float(np.mean(shares))
    return WinRate(share, max(share - reach, 0.0), min(share + reach, 1.0))


def win_rates(data: StudyData) -> dict[int, WinRate]:
    """The baseline's win rate with each other arm that has runs on a problem where it has some."""
    others = [arm for arm in range(len(data.arms)) if arm != data.baseline]
    return {arm: found for arm in others if (found := _win_rate(data, arm, len(others)))}


def _verdict(name: str, baseline: str, found: WinRate) -> str | None:
    if found.low > 0.5:
        of_a_part, of_an_arm = "helps", "is worse than"
    elif found.high < 0.5:
        of_a_part, of_an_arm = "does harm", "is better than"
    elif found.low >= 0.5 - _LEVEL and found.high <= 0.5 + _LEVEL:
        of_a_part, of_an_arm = "makes little or no difference", "is level with"
    else:
        return None
    if name.startswith("no "):
        return f"Having {name[3:]} {of_a_part}. Against “{name}”, {baseline}"
    return f"“{name}” {of_an_arm} {baseline}, which"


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


def conclusions(data: StudyData) -> Iterator[str]:
    """A sentence for each arm that can be judged, the clearest first, and one for the rest."""
    baseline = data.arms[data.baseline]
    others = [arm for arm in range(len(data.arms)) if arm != data.baseline]
    judged, undecided = win_rates(data), []
    for arm, found in sorted(judged.items(), key=lambda entry: -abs(entry[1].share - 0.5)):
        shares = f"{found.share:.0%} of pairs of runs ({found.low:.0%} to {found.high:.0%})"
        if verdict := _verdict(data.arms[arm], baseline, found):
            yield f"{verdict} wins {shares}.{_details(data, arm)}"
        else:
            undecided.append(f"“{data.arms[arm]}” ({found.low:.0%} to {found.high:.0%})")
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
