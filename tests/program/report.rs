//! The report as an assessor reads it: its particulars, and the statement of JCGM 100, 7.2.

use crate::sandbox::*;

const SUM: &str = r#"
model.equations = ["y = a + b"]
propagation.draws = 20000
inputs.a = { value = 10, u = 0.3, dof = 9 }
inputs.b = { value = 5, u = 0.4 }
"#;

/// The page's text, without its tags.
fn text_of(sandbox: &Sandbox, folder: &str) -> String {
    let page = sandbox.read(&format!("{folder}/report.html"));
    let after_tag = |part| str::split_once(part, '>').map_or(part, |(_, text)| text);
    let text: String = page.split('<').map(after_tag).collect();
    text.replace('\u{a0}', " ")
}

#[test]
fn a_budget_is_stated_with_its_factor_and_degrees_of_freedom() {
    let sandbox = Sandbox::with_study(&format!("propagation.method = \"gum\"{SUM}"));
    sandbox.text("budget study.toml --out o");
    let text = text_of(&sandbox, "o");
    // Welch-Satterthwaite gives 0.5⁴/(0.3⁴/9) = 69.4, for which t is 1.995.
    for said in [
        "y = (15.0 ± 1.0), where",
        "uc = 0.50 and the coverage factor k = 1.99.",
        "νeff = 69 effective degrees of freedom",
        "coverage probability of about 95 %",
    ] {
        assert!(text.contains(said), "{said} in {text}");
    }
}

#[test]
fn a_stated_factor_is_given_the_coverage_that_it_has() {
    let sandbox = Sandbox::with_study(
        "model.equations = [\"y = a\"]\n\
         propagation = { k = 1, draws = 50000 }\n\
         inputs.a = { value = 0, half_width = 1, pdf = \"rectangular\" }",
    );
    let result = sandbox.json("budget study.toml --out o");
    let share = "outputs.y.result.share_of_draws";
    assert_near(&result, share, 3f64.sqrt().recip(), 0.01);
    assert!(!text_of(&sandbox, "o").contains("coverage probability of about"));
}

#[test]
fn an_audit_gives_each_input_s_distribution_and_signed_sensitivity() {
    let rows = csv("a,b,y", 300, |row| {
        let [a, b] = [row % 30, row * 7 % 11].map(|step| 1.0 + step as f64);
        format!("{a},{b},{}", 2.0 * a - 3.0 * b + 0.1 * scatter(row))
    });
    // The model reads half of what it should, which the correcting line undoes.
    let study = |a: &str, b: &str| {
        format!(
            "model.equations = [\"y = a - 1.5*b\"]\n\
             calibration = {{ data = \"rows.csv\", correction = \"line\" }}\n\
             propagation.draws = 5000\n\
             inputs.a = {{ {a} u = \"1 %\" }}\n\
             inputs.b = {{ {b} half_width = 0.3, pdf = \"rectangular\" }}"
        )
    };
    for (values, part) in [
        (["value = 20,", "value = 5,"], "measurement"),
        (["", ""], "over_rows"),
    ] {
        let sandbox = Sandbox::with_study(&study(values[0], values[1]));
        sandbox.write("rows.csv", &rows);
        let result = sandbox.json("audit study.toml --out o");
        let of = |path: &str| format!("{part}.components.{path}");
        assert_near(&result, &of("0.sensitivity"), 2.0, 0.02);
        assert_near(&result, &of("1.sensitivity"), -3.0, 0.03);
        assert_near(
            &result,
            &of("0.u"),
            0.01 * number(&result, &of("0.value")),
            1e-12,
        );
        assert_near(&result, &of("1.u"), 0.3 / 3f64.sqrt(), 1e-12);
        assert!(
            sandbox
                .read("o/tables/sensitivities.tex")
                .contains("rectangular")
        );
        assert!(text_of(&sandbox, "o").contains("where the number after ± is"));
    }
}

#[test]
fn particulars_come_from_the_study_a_file_and_flags_and_stay_text() {
    let sandbox = Sandbox::with_study(&format!(
        "report = {{ number = \"7\\\"</style><b>\", date = 2026-03-01, author = \"First\" }}{SUM}"
    ));
    sandbox.write(
        "lab.toml",
        "[report]\nlaboratory = \"R&D\"\napprover = \"X\"",
    );
    let flags = "--report lab.toml --report author=Second --report approver=a=b";
    let result = sandbox.json(&format!("budget study.toml --out o {flags}"));
    assert_eq!(at(&result, "report.date"), "2026-03-01");
    assert_eq!(at(&result, "report.author"), "Second");
    assert_eq!(at(&result, "report.approver"), "a=b");
    let page = sandbox.read("o/report.html");
    assert!(page.contains("<dd>R&amp;D</dd>") && page.contains("<span>Second</span>"));
    assert!(page.matches("</style>").count() == 1 && !page.contains("<b>"));

    sandbox.write("p.csv", "a,b\n0.2,0.8\n0.6,0.4\n");
    let result = sandbox.json("score p.csv --report lab.toml");
    assert_eq!(at(&result, "report.laboratory"), "R&D");
}

#[test]
fn a_particular_that_is_not_known_is_refused() {
    let sandbox = Sandbox::with_study(&format!("report.autor = \"A\"{SUM}"));
    sandbox.assert_refused("budget study.toml", "did you mean `author`");
    sandbox.write("plain.toml", SUM);
    sandbox.assert_refused("budget plain.toml --report autor=A", "`author`");
    sandbox.assert_refused(
        "budget plain.toml --report plain.toml",
        "states nothing under",
    );
}

#[test]
fn many_inputs_are_summarised_and_a_failure_is_said_in_words() {
    let bands: Vec<_> = (0..12).map(|band| format!("nm{band}")).collect();
    let values = normal(30 * 13, 1);
    let rows = csv(&format!(",y,{}", bands.join(",")), 30, |row| {
        let own = values[13 * row..][..13].iter();
        let cells = own.map(|noise| format!("{:.4}", scatter(row) + 0.05 * noise));
        format!("{row},{}", cells.collect::<Vec<_>>().join(","))
    });
    let sandbox = Sandbox::new();
    sandbox.write("t.csv", rows);
    let summary = sandbox.text("audit t.csv --measurand y --u nm*=0.0001 --out o");
    let summary = summary.replace('\n', " ");
    for said in [
        "The inputs are 12 columns, from `nm0` to `nm11`.",
        "leaves out column 1, because it has no heading",
        "the model's uncertainty is not negligible",
    ] {
        assert!(summary.contains(said), "{said} in {summary}");
    }
    assert!(!text_of(&sandbox, "o").contains('`'));
}

#[test]
fn every_table_is_also_written_as_latex() {
    let sandbox = Sandbox::with_study(SUM);
    sandbox.text("budget study.toml --out o");
    let floats = sandbox.read("o/report-tables.tex");
    let names = ["budget", "result", "inputs"];
    assert_eq!(
        sandbox.read("o/report.html").matches("<table").count(),
        names.len()
    );
    for name in names {
        assert!(
            sandbox
                .read(&format!("o/tables/{name}.tex"))
                .contains("\\begin{tabular}")
        );
        assert!(floats.contains(&format!("\\label{{tab:{name}}}")));
    }
}
