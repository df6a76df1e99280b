import time

from swaplab.topologies.draft import Draft, DraftLink


def seconds(*jobs, budget_s=3.0):
    """The least time of each job. They take turns, so that a slow spell hits them all."""
    least = [float("inf")] * len(jobs)
    deadline = time.perf_counter() + budget_s
    for turn in range(200):
        if turn >= 2 and time.perf_counter() > deadline:
            break
        for index, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            least[index] = min(least[index], time.perf_counter() - start)
    return least


def topology_of(name, nodes, links):
    """From (a, b, weight) triples."""
    drafts = [DraftLink(str(a), str(b), float(weight), 1.0) for a, b, weight in links]
    return Draft(name, drafts, list(map(str, range(nodes)))).finish()


def heading(title, *columns):
    print(f"\n{title}\n")
    row(*columns)
    print("|---" * len(columns) + "|")


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def ms(time_s):
    return f"{float(f'{1000 * time_s:.3g}'):,g}"
