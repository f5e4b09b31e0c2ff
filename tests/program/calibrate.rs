use crate::sandbox::*;

const COMMAND: &str = "calibrate t.csv --reference r --prediction p";

fn with_rows(count: usize, row: impl Fn(usize) -> String) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write(
        "t.csv",
        (0..count).fold("r,p,other\n".to_string(), |text, i| text + &row(i) + "\n"),
    );
    sandbox
}

#[test]
fn levels_and_line_have_their_closed_forms() {
    // Each level's errors are 1 + 0.1·r plus −2, −1, 0, 1 and 2.
    let sandbox = with_rows(20, |i| {
        format!(
            "{},{},",
            10 * (i / 5),
            11 * (i / 5) as i32 + i as i32 % 5 - 1
        )
    });
    let result = sandbox.json(COMMAND);
    for (path, value) in [
        ("reference", 20.0),
        ("count", 5.0),
        ("mean", 23.0),
        ("bias", 3.0),
        ("s", 2.5f64.sqrt()),
        ("u_mean", 0.5f64.sqrt()),
    ] {
        assert_near(
            &result,
            &format!("calibration.levels.2.{path}"),
            value,
            1e-12,
        );
    }
    assert_near(&result, "calibration.line.slope", 1.1, 1e-12);
    assert_near(&result, "calibration.line.intercept", 1.0, 1e-12);
    assert_near(
        &result,
        "calibration.line.u_slope",
        (0.5f64 / 500.0).sqrt(),
        1e-12,
    );
    assert_near(
        &result,
        "calibration.scatter.0.rms_error",
        2f64.sqrt() / 1.1,
        1e-12,
    );
    assert_warns(&result, "u_model is itself uncertain");
}

#[test]
fn continuous_references_get_a_width_and_thin_levels_are_counted() {
    let sandbox = with_rows(1001, |i| {
        format!(
            "{},{},0.25",
            i as f64 / 100.0 + f64::from(i == 1000),
            i as f64 / 100.0 + 0.1 * scatter(i)
        )
    });
    assert_near(&sandbox.json(COMMAND), "calibration.level_width", 0.3, 0.0);
    let result = sandbox.json(&format!("{COMMAND} --level-width 1 --u-reference other"));
    assert_eq!(
        (
            at(&result, "calibration.levels_left_out"),
            at(&result, "calibration.levels.11.s")
        ),
        (&1.into(), &serde_json::Value::Null)
    );
    assert_near(&result, "calibration.levels.5.s", 0.1 / 3f64.sqrt(), 0.002);
    assert_near(&result, "calibration.scatter.3.u_reference", 0.25, 1e-12);
}

#[test]
fn coverage_fails_where_a_sixth_of_many_groups_is_far_off() {
    let sandbox = with_rows(1500, |i| {
        let error = 0.1 * scatter(i) + f64::from(i < 250);
        let level = (i % 10 * 10) as f64;
        format!("{level},{},day {}", level + error, i / 10)
    });
    let result = sandbox.json(&format!("{COMMAND} --group other --correction none"));
    assert!(failed_checks(&result).contains(&"coverage"));
    assert_near(&result, "coverage.single.rate", 5.0 / 6.0, 0.02);
}

#[test]
fn exact_predictions_pass_and_are_reported() {
    let sandbox = with_rows(60, |i| format!("{0},{0},", 0.1 * (i % 6) as f64));
    assert!(
        sandbox
            .text(&format!("{COMMAND} --check"))
            .contains("u_model = 0")
    );
    assert_warns(&sandbox.json(COMMAND), "no scatter at all");
}

#[test]
fn a_table_can_come_from_standard_input() {
    let sandbox = with_rows(60, |i| {
        format!("{},{},", i % 6, (i % 6) as f64 + scatter(i))
    });
    let file = std::fs::File::open(sandbox.path("t.csv")).unwrap();
    let piped = sandbox
        .command("calibrate - --reference r --prediction p --json")
        .stdin(file)
        .output()
        .unwrap();
    assert_eq!(
        serde_json::from_slice::<serde_json::Value>(&piped.stdout).unwrap()["calibration"],
        sandbox.json(COMMAND)["calibration"]
    );
}
