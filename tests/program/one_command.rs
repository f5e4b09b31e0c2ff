//! `mlgum audit TABLE`, patterns among the inputs, and inputs with no value.

use crate::sandbox::*;
use serde_json::Value;

/// 15 devices whose offsets the model could learn from their numbers, were those an input.
fn devices() -> Sandbox {
    let offsets = normal(15, 1);
    let noise = normal(150, 2);
    let row = |i: usize| {
        let x = 10.0 * scatter(i);
        let kind = ["left", "right"][i % 2];
        let y = 2.0 * x + (i % 2) as f64 + offsets[i / 10] + 0.05 * noise[i];
        format!("{i},{},S{i},{x},0.1,{kind},7,,{y}", i / 10)
    };
    let sandbox = Sandbox::new();
    sandbox.write(
        "t.csv",
        csv(",device#,label,x,u_x,side,gain,spare,y (mV)", 150, row),
    );
    sandbox
}

fn roles(result: &Value) -> Vec<&str> {
    let columns = at(result, "columns").as_array().unwrap();
    columns
        .iter()
        .map(|column| column["role"].as_str().unwrap())
        .collect()
}

#[test]
fn a_table_is_audited_without_its_identifiers_and_its_study_gives_the_same() {
    let sandbox = devices();
    let result = sandbox.json("audit t.csv --measurand y --u x=0.01 --out first");
    let out = "left_out";
    assert_eq!(
        roles(&result),
        [
            out,
            "group",
            out,
            "input",
            out,
            "input",
            out,
            out,
            "measurand"
        ]
    );
    assert_eq!(at(&result, "measurand.unit"), "mV");
    // The devices differ by 1, which a split of their rows would hide.
    assert!(number(&result, "over_rows.u_model.median") > 0.4);
    assert_eq!(number(&result, "over_rows.share_negligible"), 0.0);
    assert!(
        sandbox
            .read("first/report.html")
            .contains("it is an identifier")
    );

    let again = sandbox.json("audit first/study.toml");
    assert_eq!(at(&again, "over_rows"), at(&result, "over_rows"));
}

#[test]
fn dates_become_the_time_and_blank_cells_are_counted() {
    let row = |i: usize| {
        let y = if i == 5 {
            String::new()
        } else {
            (scatter(i) + scatter(3 * i) / 9.0).to_string()
        };
        format!(
            "2024-03-{:02};{}:00;{};{y};-200",
            1 + i / 4,
            6 * (i % 4),
            scatter(i)
        )
    };
    let sandbox = Sandbox::new();
    sandbox.write("t.csv", csv("Date;Time;x;y;dead", 100, row));
    let result = sandbox.json("audit t.csv --measurand y --missing -200 --decimal point");
    assert_eq!(
        roles(&result),
        ["time", "time", "input", "measurand", "left_out"]
    );
    assert_warns(&result, "1 row with a missing value");
    assert_warns(&result, "--u NAME=SIZE");
    assert_eq!(at(&result, "verdict.conclusion"), "not_tested");
    assert!(number(&result, "calibration.drift.span") > 7.0);
}

#[test]
fn what_cannot_be_audited_is_refused_with_its_remedy() {
    let sandbox = devices();
    sandbox.write(
        "bare.csv",
        csv("M,0.5,15", 40, |i| format!("F,{},{i}", scatter(i))),
    );
    for (arguments, said) in [
        (
            "audit bare.csv --measurand 15",
            "add a first row of column names",
        ),
        (
            "audit bare.csv --measurand rings",
            "add a first row of column names",
        ),
        (
            "init audit --table bare.csv",
            "add a first row of column names",
        ),
        ("audit t.csv", "--measurand"),
        ("audit t.csv --measurand side", "does not hold numbers"),
        ("audit t.csv --measurand y --inputs z*", "fits 0 columns"),
        ("audit t.csv --measurand y --inputs y,x", "has another role"),
        (
            "audit t.csv --measurand y --inputs !x,!side",
            "no column is left",
        ),
        ("audit t.csv --measurand y --u z=1", "not an input"),
        ("audit - --measurand y", "save the table as a file"),
    ] {
        sandbox.assert_refused(arguments, said);
    }
}

#[test]
fn patterns_and_loose_names_reach_the_same_inputs_as_exact_ones() {
    let row = |i: usize| {
        let [a, b, t] = [i, 3 * i, 7 * i].map(scatter);
        format!(
            "{a},{b},0.5,{t},{}",
            a + 2.0 * b + 3.0 * t + scatter(11 * i) / 1e3
        )
    };
    let sandbox = Sandbox::new();
    sandbox.write(
        "t.csv",
        csv("band 1,band 2,u_band 1,T in,band total", 100, row),
    );
    let audit = |model: &str, inputs: &str| {
        let study = format!(
            "model = {{ train = \"linear\"{model} }}\nmeasurand.name = \"band total\"\n\
             training.data = \"t.csv\"\ncalibration.fraction = 0.4\npropagation.draws = 20000\n\
             [inputs]\n{inputs}"
        );
        sandbox.write("s.toml", study);
        sandbox.json("audit s.toml")
    };
    let stated =
        "'BAND*' = { value = 0, u = 0.01 }\nband_2 = { u = 0.02 }\nt_in = { value = 0, u = 0.03 }";
    for model in ["", ", inputs = ['*']", ", inputs = ['b*', 't_in']"] {
        let result = audit(model, stated);
        assert_eq!(
            at(&result, "measurement.inputs").as_array().unwrap().len(),
            3
        );
        let expected = 0.01f64.hypot(2.0 * 0.02).hypot(3.0 * 0.03);
        assert_near(&result, "measurement.u_physical", expected, 0.002);
    }
}

/// y = x, read with an error whose size depends on h, by a sensor that is good to 3.
fn humid(error: impl Fn(f64) -> f64, inputs: &str) -> Value {
    let noise = normal(1500, 3);
    let row = |i: usize| {
        let y = (i * 617 % 1500) as f64 / 15.0;
        let h = (i * 311 % 1499) as f64 / 1499.0;
        format!("{},{h},{y}", y + error(h) * noise[i])
    };
    let sandbox = Sandbox::new();
    sandbox.write("t.csv", csv("x,h,y", 1500, row));
    let study = "model = { equations = ['y = x + 0*h'], inputs = ['x', 'h'] }\n\
                 calibration.data = 't.csv'\n[inputs]\n";
    sandbox.write("s.toml", format!("{study}{inputs}"));
    sandbox.json("audit s.toml")
}

#[test]
fn the_rows_on_which_the_assumption_fails_are_found() {
    let result = humid(|h| if h > 0.8 { 3.0 } else { 0.3 }, "x.u = 3");
    assert_eq!(at(&result, "verdict.conclusion"), "does_not_hold");
    assert_near(&result, "over_rows.u_physical.median", 3.0, 0.05);
    assert_near(&result, "over_rows.share_negligible", 0.8, 0.05);
    assert_eq!(at(&result, "over_rows.along.0.name"), "h");
    assert_eq!(
        number(&result, "over_rows.along.0.slices.3.share_negligible"),
        1.0
    );
    assert_eq!(
        number(&result, "over_rows.along.0.slices.9.share_negligible"),
        0.0
    );
    assert_warns(&result, "no uncertainty is stated for `h`");
}

#[test]
fn a_sound_model_holds_on_all_rows_and_a_relative_size_follows_each_row() {
    let result = humid(|_| 0.3, "x.u = 3\nh = 0.5");
    assert_eq!(at(&result, "verdict.conclusion"), "holds");
    assert_warns(&result, "also those stated for `h`");
    // 0.3 is a third of 3 % of x at x = 30.
    let relative = humid(|_| 0.3, "x.u = '3 %'");
    assert_near(&relative, "over_rows.share_negligible", 0.7, 0.03);
}
