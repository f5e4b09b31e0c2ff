use crate::sandbox::*;
use serde_json::Value;

fn with_table(table: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("t.csv", table);
    sandbox
}

fn score(table: &str, flags: &str) -> Value {
    with_table(table).json(format!("score t.csv {flags}").trim_end())
}

#[test]
fn the_scores_have_their_closed_forms_however_the_table_is_laid_out() {
    for (table, flags) in [
        ("0,1,y\n0.8,0.2,0\n0.4,0.6,1\n0.7,0.3,1", ""),
        (
            "y,lat,prob_1,prob_0.0\n0.0,0.5,0.2,0.8\n\"1\",0.1,0.6,0.4\n1.0,0.9,0.3,0.7",
            "",
        ),
        (
            "id;wet;dry;y\n7;0,2;0,8;Dry\n9;0,6;0,4;wet\n4;0,3;0,7;wet",
            "",
        ),
        (
            "a,\u{e9},y\n0.8,0.2,a\n0.4,0.6,e\u{301}\n0.7,0.3,\u{e9}",
            "",
        ),
        ("p,y\n0.2,FALSE\n0.6,True\n0.3,true", ""),
        ("p,y\n0.8,cat\n0.4,dog\n0.7,dog", "--positive cat"),
        (
            "a,b,y\n1.386294361119891,0,a\n-0.405465108108164,0,b\n10.847297860387204,10,b",
            "--logits",
        ),
        (
            "a,b,y,id\n1,0,a,1\n0.4,0.6,b,2\n0.6,0.4,a,1\n0.7,0.3,b,3",
            "--id id",
        ),
    ] {
        println!("{table}");
        let result = score(table, &format!("--label y {flags}"));
        let cross_entropy = -(0.8f64 * 0.6 * 0.3).ln() / 3.0;
        let squares = 2.0 * (0.04 + 0.16 + 0.49) / 3.0;
        let prior_entropy = 3f64.ln() - 2.0 / 3.0 * 2f64.ln();
        for (name, value) in [
            ("loss", 1.0 / 3.0),
            ("cross_entropy", cross_entropy),
            ("brier", squares / 2.0),
            ("exe", cross_entropy / prior_entropy),
            ("ebs", squares * 9.0 / 4.0),
        ] {
            assert_near(&result["scores"], name, value, 1e-12);
        }
    }
}

#[test]
fn bad_probabilities_are_refused_with_their_row() {
    for (row, said) in [
        (
            "-0.1,1.1,a",
            "line 4, column `a`: -0.1 is not a probability",
        ),
        ("NaN,0.5,a", "line 4, column `a`"),
        (
            "0.5,0.6,a",
            "line 4: the probabilities in `a`, `b` sum to 1.1",
        ),
        (
            "0.5,0.5,c",
            "line 4, column `y`: no column is for the label \"c\"",
        ),
    ] {
        with_table(&format!("a,b,y\n0.9,0.1,a\n0.2,0.8,b\n{row}"))
            .assert_refused("score t.csv --label y", said);
    }
}

#[test]
fn a_sum_is_renormalised_only_within_its_printed_rounding() {
    assert_near(
        &score("a,b,c\n0.33,0.33,0.33", ""),
        "statistics.entropy.mean",
        1.0,
        1e-12,
    );
    with_table("a,b,c\n0.3300,0.3300,0.3301").assert_refused("score t.csv", "sum to 0.9901");
}

#[test]
fn a_zero_on_the_true_class_is_infinite_unless_clipped() {
    let table = "a,b,y\n1,0,b\n1,0,a";
    assert_eq!(
        at(&score(table, "--label y"), "scores.cross_entropy"),
        "inf"
    );
    assert_warns(&score(table, "--label y"), "probability 0 in 1 row");
    assert_near(
        &score(table, "--label y --clip 0.01"),
        "scores.cross_entropy",
        100f64.ln() / 2.0,
        1e-12,
    );
    assert_eq!(
        with_table(table)
            .run("score t.csv --label y --check")
            .status
            .code(),
        Some(1)
    );
}

#[test]
fn passes_split_the_entropy_and_areas_add_up() {
    let result = score(
        "id,a,b,ha\n1,1,0,3\n1,0,1,3\n2,0.5,0.5,4\n2,0.5,0.5,4",
        "--id id --area ha --by id",
    );
    assert_near(
        &result,
        "evaluations.0.by_group.0.statistics.epistemic.mean",
        1.0,
        1e-12,
    );
    assert_near(
        &result,
        "evaluations.0.by_group.1.statistics.aleatoric.mean",
        1.0,
        1e-12,
    );
    for (name, value) in [
        ("expected", 3.5),
        ("u_independent", 2.5),
        ("u_correlated", 3.5),
    ] {
        assert_near(&result["totals"][0], name, value, 1e-12);
    }
}

#[test]
fn every_row_is_written_with_its_own_columns_and_class_names_stay_text() {
    let sandbox = with_table("site,<b>,=a,y\n007,0.75,0.25,<b>\n8,0.1,0.9,=a");
    sandbox.text("score t.csv --label y --votes 100 --star wvr --out .");
    let rows = sandbox.read("tables/rows.csv");
    assert!(
        rows.starts_with("site,y,modal_class,confidence,prob_<b>,prob_=a,wvr,")
            && rows.contains("wvr_star,sdm_lower,sdm_upper")
    );
    assert!(rows.contains("\n007,<b>,<b>,0.75,0.75,0.25,0.5,") && rows.contains("\n8,'=a,'=a,"));
    assert!(
        ["report.html", "figures/confusion.svg"]
            .iter()
            .all(|name| !sandbox.read(name).contains("<b>"))
    );
}

#[test]
fn a_row_is_a_nominal_input_of_a_budget() {
    let sandbox = with_table("pixel,prob_crop,prob_forest\n1,0.9,0.1\n2,0.3,0.7");
    sandbox.write(
        "study.toml",
        "model.equations = ['z = if(cover == \"forest\", 10, 0)']\n\
         inputs.cover.pmf = { file = 't.csv', row = 2 }",
    );
    assert_near(
        &sandbox.json("budget study.toml"),
        "outputs.z.gum.u",
        21f64.sqrt(),
        1e-12,
    );
}

#[test]
fn short_formats_of_numbers_are_renormalised_with_a_warning() {
    for (rows, said, cross_entropy) in [
        (
            "0.60001,0.30001,0.10001",
            "renormalised",
            -(0.60001f64 / 1.00003).ln(),
        ),
        // The nearest numbers of half precision to 0.6, 0.3 and 0.1.
        (
            "0.60009765625,0.300048828125,0.0999755859375",
            "renormalised",
            0.510785,
        ),
        // 153, 76 and 24 over 255.
        (
            "0.6,0.29803922,0.09411765",
            "renormalised",
            (253f64 / 153.0).ln(),
        ),
        ("153,76,25", "sum to about 255", (254f64 / 153.0).ln()),
        ("60,30,10", "sum to about 100", -0.6f64.ln()),
    ] {
        let result = score(&format!("a,b,c,y\n{rows},a"), "--label y");
        assert_near(&result, "scores.cross_entropy", cross_entropy, 1e-6);
        assert_warns(&result, said);
    }
}

#[test]
fn rows_are_not_left_out_for_their_sums_in_a_way_that_flatters_the_rest() {
    let table = |wrong: usize| {
        csv("a,b,y", 100, |row| {
            let b = if row < wrong { 0.2 } else { 0.4 };
            format!("0.6,{b},{}", ["a", "b"][row % 2])
        })
    };
    let sandbox = with_table(&table(30));
    let refusal = sandbox.run("score t.csv --label y").stderr;
    let refusal = String::from_utf8_lossy(&refusal);
    assert!(refusal.contains("sum to 0.8") && !refusal.contains("skip"));
    sandbox.assert_refused("score t.csv --label y --skip-bad-rows", "biased sample");
    let result = score(&table(2), "--label y --skip-bad-rows");
    assert_eq!(result["rows"], 98);
    assert_warns(&result, "may flatter");
    let no_data = with_table("a,b,y\n0.9,0.1,a\n0,0,b");
    no_data.assert_refused("score t.csv --label y", "--skip-bad-rows");
}

#[test]
fn probabilities_that_are_given_as_logits_get_a_warning() {
    let warnings = |table| score(table, "--label y --logits")["warnings"].to_string();
    assert!(warnings("a,b,y\n0.9,0.1,a\n0.3,0.7,b").contains("look like probabilities"));
    assert!(!warnings("a,b,y\n0.9,-0.1,a\n0.3,2.7,b").contains("look like probabilities"));
}

#[test]
fn the_saved_model_recalibrates_new_probabilities_and_gives_their_sets() {
    // Of the rows with p = 0.2 a tenth are crop, and half of those with 0.8.
    let sandbox = with_table(&csv("prob_crop,prob_other,y", 2000, |row| {
        let (pmf, tenths) = [("0.2,0.8", 1), ("0.8,0.2", 5)][row % 2];
        let label = if row / 2 % 10 < tenths {
            "crop"
        } else {
            "other"
        };
        format!("{pmf},{label}")
    }));
    let scored = sandbox.json("score t.csv --label y --sets by-class --out o");
    assert_eq!(scored["verdict"]["conclusion"], "does_not_hold");
    assert!(failed_checks(&scored).contains(&"class_totals"));
    assert_eq!(scored["recalibration"]["passes"], true);

    sandbox.write("new.csv", "prob_other,prob_crop\n0.8,0.2\n0.2,0.8\n0.9,0.9");
    let measured = sandbox.json("measure o/model.mlgum new.csv --out m.csv");
    assert_warns(&measured, "use the recalibrated probabilities");
    for (row, raw, recalibrated) in [(0, 0.2, 0.1), (1, 0.8, 0.5)] {
        let row = &measured["measurements"][row];
        assert_near(row, "pmf.crop", raw, 1e-12);
        assert_near(row, "recalibrated.pmf.crop", recalibrated, 0.003);
        assert_eq!(row["conformal_set"], "crop|other");
    }
    assert_eq!(measured["rows_undefined"], 1);
    let written = sandbox.read("m.csv");
    assert!(written.starts_with("prob_other,prob_crop,modal_class,entropy,"));
    assert!(written.contains(",recalibrated_class,recalibrated_prob_crop,"));
}

#[test]
fn many_classes_give_no_matrix_and_too_many_are_refused() {
    let table = |classes: usize| {
        let header: Vec<_> = (0..classes).map(|class| format!("p_{class}")).collect();
        csv(&format!("{},y", header.join(",")), 4, |row| {
            let cell = |class| if class == row { "1" } else { "0" };
            let cells: Vec<_> = (0..classes).map(cell).collect();
            format!("{},{}", cells.join(","), row.min(2))
        })
    };
    let confusion = &score(&table(300), "--label y")["confusion"];
    assert_eq!(confusion["counts"], serde_json::json!([]));
    assert_eq!(confusion["mistakes"][0]["taken_for"], "3");
    with_table(&table(5001)).assert_refused("score t.csv --label y", "the limit of 5000");
}
