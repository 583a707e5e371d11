"""What is drawn from each stored format."""

import csv
import re
import shutil
import subprocess

import pytest
from support import DATA

from paper_repro.suite.exhibits.blocks import Figure, Table
from paper_repro.suite.measuring.cases import STRIKE_COUNTS
from paper_repro.suite.measuring.rows import per_second, where
from paper_repro.suite.results import document, store
from paper_repro.suite.studies import STUDIES

FIRST_TABLES = {
    *("vg_cases", "vg_throughput", "vg_errors", "heston", "claims_accuracy", "claims_speed"),
    *("backend_steps", "backend_tolerances", "peer_leads", "peers"),
}
FIRST_FIGURES = {
    *("vg_error", "heston_throughput", "formulas"),
    *("backend_time", "backend_error", "backend_map"),
}


@pytest.fixture(scope="module", params=range(1, store.FORMAT_VERSION + 1))
def drawn(request, tmp_path_factory):
    folder = shutil.copytree(DATA / f"format_{request.param}", tmp_path_factory.mktemp("drawn") / "results")
    (folder / "history.md").touch()
    # Figures are slow to save. test_suite.py makes every format's, so here only the latest are saved, and in one form.
    content, saved = Figure.content, "png" if request.param == store.FORMAT_VERSION else None
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Figure, "content", lambda figure, form: content(figure, form) if form == saved else bytes(1000))
        document.draw(folder)
    return folder


def cells(folder, *tables):
    paths = (path for name in tables for path in (folder / "tables").glob(f"{name}.csv"))
    lines = (line for path in paths for line in path.read_text("utf-8").splitlines())
    return {cell for row in csv.reader(lines) for cell in row}


def test_every_file_of_the_first_release_is_drawn(drawn):
    page = "".join(path.read_text(encoding="utf-8") for path in drawn.glob("*.md"))
    pictures = set(re.findall(r"\]\(figures/(\w+)\.png\)", page))
    assert pictures >= FIRST_FIGURES
    tables = FIRST_TABLES
    if store.load(drawn / "run.json")["format_version"] == 1:  # it has the rows for no claim about speed
        assert "none is judged" in (drawn / "tables" / "claims_speed.md").read_text(encoding="utf-8")
        tables = tables - {"claims_speed"}
    for folder, names, suffixes in (("figures", pictures, "png svg"), ("tables", tables, "md csv tex")):
        assert all(
            (drawn / folder / f"{name}.{end}").stat().st_size > 200 for name in names for end in suffixes.split()
        )
    assert "another machine" in page


def test_the_landing_page_is_short_and_leads_to_every_study(drawn):
    pages = [STUDIES[path.stem].page for path in drawn.glob("*.json")]
    page = (drawn / "README.md").read_text(encoding="utf-8")
    assert len(page.splitlines()) <= 140
    links = set(re.findall(r"\]\(([^)]+)\)", page))
    assert links >= {"history.md", "figures/figure1.png", *pages}
    assert [link for link in links if not (drawn / link).exists()] == []


def test_a_kept_plan_is_labelled_as_such(drawn):
    methods = cells(drawn, "heston")
    assert "NUFFT, finufft, plan kept" in methods
    if store.load(drawn / "run.json")["format_version"] < 3:
        assert "NUFFT, finufft" not in methods
        assert "earlier release" in (drawn / "README.md").read_text(encoding="utf-8")
    else:
        assert methods >= {
            "NUFFT, finufft",
            "Classic, reference",
            "NUFFT, reference finufft",
            "NUFFT, reference pynufft",
        }


def test_every_measured_row_is_drawn(drawn):
    run, peers = (store.load(drawn / f"{study}.json")["data"] for study in ("run", "peers"))
    rates = {str(per_second(row)) for row in run["throughput"] if row["strikes"] in STRIKE_COUNTS}
    assert rates <= cells(drawn, "vg_throughput", "heston", "tuned_throughput")
    assert {str(row["seconds"] * 1e6) for row in where(peers["cells"], skipped=None)} <= cells(drawn, "peers*")


def test_the_first_format_gets_no_claim_about_a_row_that_it_lacks():
    results = store.load(DATA / "format_1" / "run.json")
    blocks = document.answer(results) + document.blocks(results)
    tables = {block.name: block for block in blocks if isinstance(block, Table)}
    assert "termwise" not in "".join(map(str, tables.values()))
    assert not any("overtakes" in row[1] or "levels off" in row[1] for row in tables["claims"].rows)
    assert [row[1] for row in tables["heston_beside_paper"].rows[:4:2]] == ["Classic, tuned", "NUFFT, plan kept"]
    ours = tables["heston"].rows[0]
    assert (ours[1], ours[-2].value) == ("Classic, direct", pytest.approx(5.623e-6, rel=1e-3))


def test_a_figures_caption_stays_text():
    figure = Figure("mine", "<b> a$x_$b", draw=None)
    assert document.markdown(figure) == "&lt;b> a\\$x_\\$b\n\n![mine](figures/mine.png)"


def test_each_latex_table_is_one_plain_tabular(drawn):
    for table in (drawn / "tables").glob("*.tex"):
        body = table.read_text(encoding="utf-8").split("\n", 1)[1]
        assert body.isascii()
        assert body.count("\\toprule") == 1, table.name


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_tables_fit_a_default_article(drawn):
    long = Table("long", "", ["n", "words"], [[n, "σ & ρ_1 " * (n % 20)] for n in range(150)])

    def placed(path):
        source = rf"\input{{tables/{path.name}}}"
        whole = path.read_text(encoding="utf-8").startswith(r"\begin{table}")
        return (source if whole else rf"\begin{{table}}\caption{{A}}{source}\end{{table}}") + r"\clearpage"

    floats = map(placed, (drawn / "tables").glob("*.tex"))
    head = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (drawn / "all.tex").write_text("\n".join([head, *floats, long.latex(), r"\end{document}"]), encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "all.tex"]
    log = subprocess.run(command, cwd=drawn, capture_output=True, encoding="utf-8", check=True).stdout
    assert re.findall(r"Overfull.*|.*too large.*", log) == []
