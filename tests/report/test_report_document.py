"""protocol.docx, and the words that follow ``event`` and ``dropout`` into every output."""

import io
import re
import shutil
import subprocess

import docx
import lxml.html
import matplotlib.pyplot as plt
import pytest

from bfcore import Study, plots, tables
from bfcore._report.content import Content
from bfcore._report.document import protocol_docx
from bfcore._report.downloads import decisions_csv, plan_yaml

PLAN = Study(power=None, alpha=None, rates=(0.2, 0.4), k=[None, 1.28], k_f=[2.3, 3])
PLAN = PLAN.replace(looks=[(20, 20), (56, 56)])


def document_of(study):
    return docx.Document(io.BytesIO(protocol_docx(Content(study.calibrate()))))


def whole_text(element):
    return "".join(element.xpath(".//w:t/text()"))


def text_of(study):
    """Return the protocol's text, without the notes for the statistician."""
    html = Content(study.calibrate()).html("protocol", "document").partition("<h2>Notes for")[0]
    return " ".join(lxml.html.fromstring(html).text_content().split())


def rows_of(table):
    return [[cell.text.strip() for cell in row.cells] for row in table.rows]


def test_the_document_has_real_headings_tables_and_captioned_figures():
    document = document_of(PLAN)
    styled = [(paragraph.style.name, paragraph.text) for paragraph in document.paragraphs]
    headings = [text for style, text in styled if style == "Heading 1"]
    assert {"Sample size and decision rule", "Estimation"} < set(headings)
    assert "Appendix: decision tables" in headings
    pictured = [i for i, p in enumerate(document.paragraphs) if p._p.xpath(".//pic:pic")]
    assert [styled[at + 1][0] for at in pictured] == ["Caption"] * 3
    captions = [whole_text(p._p) for p in document.paragraphs if p.style.name == "Caption"]
    assert sorted(caption.partition(".")[0] for caption in captions) == [
        *(f"Figure {number}" for number in (1, 2, 3)),
        *(f"Table {number}" for number in (1, 2, 3, 4, 5)),
    ]
    assert document.sections[0].footer._element.xpath(".//w:fldSimple/@w:instr") == ["PAGE"]
    assert document.core_properties.created.year > 2013
    mode = '//w:compatSetting[@w:name="compatibilityMode"]/@w:val'
    assert document.settings.element.xpath(mode) == ["15"]
    assert " ".join(text for _, text in styled).count("(power)") == 1  # no section is repeated
    scenarios, _, _, interim, _ = map(rows_of, document.tables)
    for control, stops, _ in interim[2:]:
        most = int(stops.split("–")[-1])
        decisions = (PLAN.analyse((control, 20), (y, 20)).decision for y in range(21))
        assert sum(decision == "futility" for decision in decisions) == most + 1
    assert ["The planned effect", "0.2", "0.4"] in [row[:3] for row in scenarios]


@pytest.mark.slow
@pytest.mark.parametrize("text", ["<b>&amp; </p>", "{{ 7 * 7 }} $x$ {% end %}", "Größe \N{PILL}"])
def test_a_users_text_stays_text(text):
    study = PLAN.replace(title=text, event=text, looks=[(3, 3), (6, 6)])
    paragraphs = document_of(study).paragraphs
    assert paragraphs[0].text == text
    assert any(f"the treatment {text} rate" in paragraph.text for paragraph in paragraphs)


@pytest.mark.slow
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
    assert "enrol up to 63 patients per arm" in Content(result).html("prose", "protocol")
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


def test_the_protocol_gives_the_randomisation_the_method_and_the_plan_for_estimation():
    text = text_of(PLAN.replace(looks=[(20, 40), (50, 100)]))
    for phrase in (
        "randomised to control and treatment in a ratio of 1:2",
        "arXiv:2606.02410",
        "At look 1: The trial stops for futility if BF01 is at least 2.3. Otherwise",
        "exact two-sided 95% confidence interval",
        "A stop for futility ranks below every result at a later look",
        "The decision rule alone determines",
    ):
        assert phrase in text
    assert "ratio of about 1:1" in text_of(PLAN.replace(looks=[(20, 20), (55, 56)]))
    one_arm = text_of(PLAN.replace(p0=0.2, rates=0.4, looks=[20, 56]))
    assert "randomised" not in one_arm
    assert "Wilson's 95% confidence interval" in one_arm


@pytest.mark.parametrize(
    ("keys", "is_lowered"),
    [
        ({"hold_alpha": True, "frequentist_alpha": 0.1}, True),
        ({"hold_alpha": True}, False),
        ({"frequentist_alpha": 0.1}, False),
    ],
)
def test_the_protocol_states_the_rule_for_other_sizes(keys, is_lowered):
    text = text_of(PLAN.replace(**keys))
    assert ("it is never raised" in text) == is_lowered
    assert ("The thresholds stay as planned" in text) != is_lowered


def test_a_stop_that_does_not_bind_is_never_an_order():
    study = PLAN.replace(binding_futility=False)
    text = text_of(study)
    assert "Stopping for futility is recommended if BF01 is at least 2.3" in text
    assert "Futility stop recommended" in text
    assert "so this ordering ignores them" in text
    assert "stops for futility if" not in text
    assert b"recommended but not binding" in decisions_csv(study.calibrate())


def test_posterior_thresholds_are_given_look_by_look():
    study = Study(posterior_efficacy=[0.99, 0.9], posterior_futility=[0.8, None], looks=PLAN.looks)
    interim, final = text_of(study).split("At look 1:")[1].split("At the final look:")
    assert "below 1/99 (that is, if the posterior probability of H1 exceeds 0.99)" in interim
    assert "at least 4 (that is, if the posterior probability of H0 is at least 0.8)" in interim
    assert "below 1/9 (that is, if the posterior probability of H1 exceeds 0.9)" in final
    assert "if BF01 is at least 3. Any other" in final


HISTORY = {"historical": "30/120", "weight": 0.5}
ROBUST = {"mixture": [{"weight": 0.8, "prior": HISTORY}, {"weight": 0.2, "prior": [1, 1]}]}


@pytest.mark.parametrize(
    "keys", [{"borrow": HISTORY}, {"borrow": ROBUST}, {"design_control": HISTORY}]
)
def test_a_historical_prior_keeps_its_source_in_the_protocol_and_the_plan(keys, tmp_path):
    study = PLAN.replace(**keys)
    (tmp_path / "plan.yaml").write_bytes(plan_yaml(study.calibrate()))
    plan = Study.from_file(tmp_path / "plan.yaml")
    assert plan == study
    source = "30 responders among 120 earlier patients, each of whom is given a weight of 0.5"
    assert text_of(plan).count(source) == 1


def test_the_protocols_text_holds_no_study_keys():
    keys = {"rates": (0.1, 0.5), "frequentist_power": 0.8, "frequentist_alpha": 0.2, "n_max": 30}
    study = Study(power=None, alpha=None, k="auto", k_f="auto", **keys)
    assert "not_evidence" in [caution.kind for caution in study.calibrate().cautions]
    assert re.findall(r"\S*[{_]\S*", text_of(study)) == []


@pytest.mark.slow
def test_no_word_of_a_table_breaks_in_libreoffice(tmp_path):
    if not (shutil.which("soffice") and shutil.which("pdftotext")):
        pytest.skip("this test needs soffice and pdftotext on PATH")
    looks = [(4, 4), (8, 8), (12, 12)]
    study = Study(test="superiority", margin=-0.1, stop_for_efficacy=True, looks=looks, n_max=20)
    document = document_of(study.replace(design_treatment=(3, 1)))
    document.save(tmp_path / "p.docx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "pdf", "p.docx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    printed = subprocess.check_output(["pdftotext", "-raw", "p.pdf", "-"], cwd=tmp_path).decode()
    written = " ".join(map(whole_text, document.paragraphs[0]._p.xpath("//w:p")))
    shown, meant = (set(re.findall("[A-Za-z]+", text)) for text in (printed, written))
    assert shown - meant == set()
