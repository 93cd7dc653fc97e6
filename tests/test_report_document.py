"""protocol.docx, and the words that follow ``event`` and ``dropout`` into every output."""

import io
import re

import docx
import matplotlib.pyplot as plt
import pytest

from bfcore import Study, plots, tables
from bfcore._report.content import Content
from bfcore._report.document import protocol_docx
from bfcore._report.downloads import decisions_csv

PLAN = Study(power=None, alpha=None, rates=(0.2, 0.4), k=[None, 1.28], k_f=[2.3, 3])
PLAN = PLAN.replace(looks=[(20, 20), (56, 56)])


def document_of(study):
    return docx.Document(io.BytesIO(protocol_docx(Content(study.calibrate()))))


def rows_of(table):
    return [[cell.text.strip() for cell in row.cells] for row in table.rows]


def test_the_document_has_real_headings_tables_and_captioned_figures():
    document = document_of(PLAN)
    styled = [(paragraph.style.name, paragraph.text) for paragraph in document.paragraphs]
    assert [text for style, text in styled if style == "Heading 1"] == [
        *("Design summary", "Text for the protocol", "Priors"),
        *("Decision tables", "Scenarios", "The study"),
    ]
    pictured = [i for i, p in enumerate(document.paragraphs) if p._p.xpath(".//pic:pic")]
    assert [styled[at + 1][0] for at in pictured] == ["Caption", "Caption"]
    assert "80.05%" in " ".join(text for _, text in styled)
    _, interim, _, scenarios, _ = map(rows_of, document.tables)
    for control, stops, _ in interim[2:]:
        most = int(stops.split("–")[-1])
        decisions = (PLAN.analyse((control, 20), (y, 20)).decision for y in range(21))
        assert sum(decision == "futility" for decision in decisions) == most + 1
    assert ["The planned effect", "0.2", "0.4"] in [row[:3] for row in scenarios]


@pytest.mark.parametrize("text", ["<b>&amp; </p>", "{{ 7 * 7 }} $x$ {% end %}", "Größe \N{PILL}"])
def test_a_users_text_stays_text(text, tmp_path):
    study = PLAN.replace(title=text, event=text, looks=[(3, 3), (6, 6)])
    paragraphs = document_of(study).paragraphs
    assert paragraphs[0].text == text
    assert any(f"the treatment {text} rate" in paragraph.text for paragraph in paragraphs)
    (listing,) = (p.text for p in paragraphs if p.style.name == "Listing")
    (tmp_path / "study.yaml").write_text(listing, encoding="utf-8")
    assert Study.from_file(tmp_path / "study.yaml") == study


@pytest.mark.parametrize(
    "arms", [{}, {"p0": 0.3, "rates": 0.1, "looks": [12, 33], "observed": "2/33"}]
)
def test_deaths_are_never_responders(arms):
    study = Study(test="reduction", event="death", rates=(0.3, 0.1), observed=["9/30", "2/30"])
    study = study.replace(looks=[(10, 10), (30, 30)]).replace(**arms)
    result, document = study.calibrate(), document_of(study)
    texts = [repr(result), repr(study.analyse()), study.analyse().paragraph]
    texts += [decisions_csv(result).decode(), document.element.xml]
    texts += [Content(result).html("sections", name) for name in ("observed", "type1_error")]
    for figure in (plots.decisions(result.design, 0).figure, plots.priors(study.model)):
        texts += [label.get_text() for label in figure.findobj(plt.Text)]
    plt.close("all")
    assert re.findall(r"(?i).{0,20}respon.{0,20}", " ".join(texts)) == []
    assert "the treatment death rate is lower" in texts[0]


def test_dropout_adds_the_numbers_to_enrol_and_changes_no_other():
    result = PLAN.replace(dropout="10%").calibrate()
    assert result.to_dict()["enrol"] == [[23, 23], [63, 63]]
    assert result.characteristics == PLAN.calibrate().characteristics
    assert "enrol 63 control + 63 treatment" in repr(result)
    assert "enrol 63 patients per arm" in Content(result).html("prose", "protocol")
    assert PLAN.replace(dropout=0.3).evaluate([(7, 7), (21, 21)]).to_dict()["enrol"][1] == [30, 30]


@pytest.mark.parametrize(
    ("keys", "treatment"),
    [
        ({}, [0.1, 0.2, 0.3, 0.5, 0.3, 0.4, 0.1]),
        ({"test": "reduction", "rates": (0.4, 0.2)}, [0.3, 0.4, 0.5, 0.7, 0.3, 0.2, 0.5]),
        (
            {"test": "superiority", "margin": -0.1, "rates": (0.6, 0.6)},
            [0.2, 0.4, 0.5, 0.6, 0.55, 0.6, 0.45],
        ),
        ({"p0": 0.2, "rates": 0.4, "looks": [20, 56]}, [0.2, 0.3, 0.4, 0.1]),
    ],
)
def test_scenarios_run_from_the_edge_of_h0_and_add_up(keys, treatment):
    result = PLAN.replace(**keys).calibrate()
    table = tables.scenarios(result)
    assert table.treatment_rate.tolist() == pytest.approx(treatment)
    assert table.success.iloc[-2] == pytest.approx(result.frequentist.power)
    first, last = map(sum, result.design.looks)
    assert table.expected_n.tolist() == pytest.approx(
        (last - (last - first) * table.futility_1).tolist()
    )


@pytest.mark.parametrize(
    ("size", "enrol"), [((64, 128), [72, 144]), ((22, 33), [26, 39]), ((28, 27), [32, 30])]
)
def test_enrolment_keeps_a_simple_allocation_ratio(size, enrol):
    assert Study(dropout=0.1, looks=[size]).calibrate().to_dict()["enrol"] == [enrol]


def test_a_design_leads_with_its_sizes_and_its_rule_as_separate_conditions():
    lines = [" ".join(line.split()) for line in repr(PLAN.calibrate()).splitlines()]
    assert lines[:5] == [
        "Design 20→56 per arm",
        "Look 1 20 control + 20 treatment",
        "Look 2 56 control + 56 treatment",
        "Declare efficacy if BF01 < 1.28 at the final look",
        "End for futility if BF01 ≥ 2.3 at look 1, or if BF01 ≥ 3 at the final look",
    ]
