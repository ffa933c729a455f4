"""Choose the servers of each tier of the API service, against a latency target."""

import math
from functools import cache
from itertools import product

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from qn_teach.errors import UnstableError
from qn_teach.models import gallery
from qn_teach.solvers.open import queue_length
from qn_teach.solvers.solve import solve
from qn_teach.views import plots
from qn_teach.views.picture import BLUE, GREEN, INK, ORANGE, SKY, Picture
from qn_teach.views.widgets.base import Widget, slider

_TIERS = ("Edge", "Cloud", "Database")
_MOST_SERVERS = 9
_MOST_DESIGNS = 9

# For each tier, the milliseconds that a request waits there, by stable number of servers.
Waits = dict[str, dict[int, float]]


def _least_waits(waits: Waits) -> dict[int, float]:
    """For each total number of servers, the least waiting time of any way to share them out."""
    least: dict[int, float] = {}
    for design in product(*(tier.items() for tier in waits.values())):
        counts, times = zip(*design, strict=True)
        least[sum(counts)] = min(sum(times), least.get(sum(counts), math.inf))
    return dict(sorted(least.items()))


def _verdict(total: int, latency: float, target: int, best: dict[int, float]) -> str:
    fewest = min((count for count, time in best.items() if time <= target), default=None)
    if fewest is None:
        return "No number of servers meets it: service and the link alone take longer."
    if latency <= target:
        spare = "no smaller design does" if total == fewest else f"so does a design with {fewest}"
        return f"This design meets it, and {spare}."
    if total < fewest:
        return f"This design misses it, and so does every other with {total} servers."
    return f"This design misses it, but {total} servers are enough if they are better placed."


def _draw_tiers(axes: Axes, service: dict[str, float], waiting: dict[str, float]) -> None:
    names, served = list(service), list(service.values())
    waited = [waiting.get(name, 0) for name in names]
    axes.bar(names, served, color=SKY, label="service")
    axes.bar(names, waited, bottom=served, color=ORANGE, label="waiting")
    top = max(map(sum, zip(served, waited, strict=True)))
    axes.set(xlabel="node", ylabel="mean time per request (ms)", ylim=(0, max(60, 1.2 * top)))
    axes.set_title("Where the time goes", size=11)
    axes.legend(frameon=False, fontsize=9, loc="upper left", ncols=2)


def sizing() -> Widget:
    """Find the fewest servers with which the API service meets a target for its mean latency."""
    net = gallery.api_service()
    visits = solve(net).visits
    demands = {str(node): visits[node] * net.service_times[node] for node in net.nodes}
    service = {name: float(1000 * demand) for name, demand in demands.items()}
    floor = sum(service.values())

    @cache
    def waits_at(rate: int) -> Waits:
        return {
            tier: {
                count: 1000 * float(queue_length(rate * demands[tier], count)) / rate
                for count in range(int(rate * demands[tier]) + 1, _MOST_SERVERS + 1)
            }
            for tier in _TIERS
        }

    def render(edge: int, cloud: int, database: int, rate: int, target: int) -> Picture:
        servers, waits = dict(zip(_TIERS, (edge, cloud, database), strict=True)), waits_at(rate)
        if short := [tier for tier in _TIERS if servers[tier] not in waits[tier]]:
            needs = (
                f"{tier} has an offered load of {float(rate * demands[tier]):g}, "
                f"so it needs at least {min(waits[tier])} servers."
                for tier in short
            )
            raise UnstableError(" ".join(["There is no steady state.", *needs]))
        waiting = {tier: waits[tier][servers[tier]] for tier in _TIERS}
        total, latency = sum(servers.values()), floor + sum(waiting.values())
        best = {count: floor + wait for count, wait in _least_waits(waits).items()}
        picture, (left, right) = plots.panels(
            f"With {edge} edge, {cloud} cloud and {database} database servers, {total} in all, "
            f"the mean latency is {latency:.1f} ms. The target is {target} ms. "
            + _verdict(total, latency, target, best),
            columns=2,
        )
        _draw_tiers(left, service, waiting)

        shown = [count for count in best if count < max(min(best) + _MOST_DESIGNS, total + 1)]
        times = [best[count] for count in shown]
        right.plot(shown, times, ".-", color=BLUE, label="best design of each size")
        right.axhline(target, color=INK, linestyle="--", linewidth=1, label="target")
        color = GREEN if latency <= target else ORANGE
        right.plot(total, latency, "*", color=color, markersize=15, label="this design")
        right.set(
            xlabel="servers in all", ylabel="mean latency (ms)", ylim=(50, max(160, 1.3 * latency))
        )
        right.xaxis.set_major_locator(MaxNLocator(integer=True))
        outcome = "met" if latency <= target else "missed"
        right.set_title(f"{latency:.1f} ms: target {outcome}", size=11)
        right.legend(frameon=False, fontsize=9, loc="upper right")
        return picture

    edge, cloud, database = (
        slider(f"{tier.lower()} servers", count, 1, _MOST_SERVERS)
        for tier, count in zip(_TIERS, (2, 3, 1), strict=True)
    )
    return Widget(
        render,
        edge=edge,
        cloud=cloud,
        database=database,
        rate=slider("requests per second", 100, 20, 200, 5),
        target=slider("target (ms)", 75, 60, 150, 5),
    )
