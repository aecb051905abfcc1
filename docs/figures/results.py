"""The plots of the results pages, drawn from the tables in ../summaries."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

SUMMARIES = Path("../summaries")  # The build runs this file in its own folder.
OURS, OTHERS = "#0072b2", "#a8a8a8"


def table(name: str) -> pd.DataFrame:
    return pd.read_csv(SUMMARIES / f"{name}.csv", index_col=0)


def new_axes(rows: int) -> plt.Axes:
    ax = plt.subplots(figsize=(5.6, 1.1 + 0.24 * rows), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.invert_yaxis()
    return ax


def ranges(ax: plt.Axes, cells: pd.Series, shift: float = 0.0, **style: object) -> None:
    """Draw cells such as "58% (52% to 65%)" as points with bars."""
    share, low, high = cells.str.findall(r"-?\d+").apply(pd.Series).astype(float).T.values
    places = np.arange(len(cells))
    ax.errorbar(share, places + shift, xerr=[share - low, high - share], fmt="o", ms=4, **style)
    ax.set_yticks(places, cells.index)


def bars(values: pd.Series, ours: list[str], label: str) -> plt.Axes:
    values, ax = values.sort_values(), new_axes(len(values))
    ax.barh(values.index, values, color=[OURS if n in ours else OTHERS for n in values.index])
    ax.set(xlabel=label)
    return ax


def ablation() -> None:
    wins = {dim: table(f"ablation-d{dim}")["MSPSO's wins"].dropna() for dim in (10, 30)}
    order = wins[10].sort_values(ascending=False).index
    ax = new_axes(len(order) + 3)
    for (dim, cells), shift in zip(wins.items(), (-0.17, 0.17), strict=True):
        ranges(ax, cells[order], shift, label=f"{dim} variables")
    ax.axvline(50, color="black", lw=1)
    ax.set(xlabel="MSPSO's share of wins against the arm (%)")
    ax.legend(frameon=False, loc="lower right")


def swarms() -> None:
    bars(table("swarms")["Average rank"], ["mspso"], "Average rank (lower is better)")


def variants() -> None:
    ranks = table("variants").filter(like="Average rank")
    ranks = ranks.sort_values(ranks.columns[0], ascending=False)
    ranks.columns = ranks.columns.str.removeprefix("Average rank, ")
    ax = ranks.plot.barh(ax=new_axes(len(ranks) + 2), xlabel="Average rank (lower is better)")
    ax.set(ylim=(-0.5, len(ranks) - 0.5))
    ax.legend(frameon=False, reverse=True)


def default() -> None:
    reached = table("bbob-targets").filter(regex="^10 x", axis=0)
    budgets = [int(name.split()[-1].replace(",", "")) for name in reached.index]
    ax = plt.subplots(figsize=(5.6, 3.4), layout="constrained")[1]
    for arm, cells in reached.items():
        shares = cells.str.rstrip("%").astype(float)
        ax.semilogx(budgets, shares, "o-", label=arm, lw=3 if arm == "auto" else 1.2)
    ax.set_xticks(budgets, map(str, budgets))
    ax.set(xlabel="Evaluations per variable", ylabel="Targets reached (%)", ylim=(0, None))
    ax.set_title("BBOB, 10 variables")
    ax.legend(frameon=False)


def speed() -> None:
    costs = table("speed-batch").iloc[:, 1]
    costs = costs[~costs.index.str.contains("/|floor|shrinking")].drop(["auto", "scipy-de"])
    ours = ["pso", "mspso", "auto, default"]
    ax = bars(costs, ours, "µs per evaluation at 30 variables (log scale)")
    ax.set(xscale="log", xlim=(0.1, None))
