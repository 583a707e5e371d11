"""Draw results/history.md and its figure from asv's stored results. git gives the commits' order and subjects."""

from repository import NO_LOSS, RESULTS, ROOT, exit_with, git, oldest_first

from paper_repro.report import history, history_data
from paper_repro.study import store


def draw() -> int:
    stored = history_data.load(RESULTS)
    # A commit that was measured and then rebased away may be gone.
    known = [commit for commit in stored.commits if git("cat-file", "-t", commit, statuses=(0, 128))]
    subjects = {commit: git("log", "-1", "--format=%s", commit) for commit in oldest_first(known)}
    for name, content in history.files(stored, subjects).items():
        store.write(RESULTS.parent / name, content)
    print(f"The history is drawn in {(RESULTS.parent / history.PAGE).relative_to(ROOT)}.")
    return NO_LOSS


if __name__ == "__main__":
    exit_with(draw)
