//! Drift, and checks in service.

use crate::sandbox::*;

/// A sensor with a noise of 0.3, whose offset at the time t is `offset(t)`.
fn write_series(
    sandbox: &Sandbox,
    name: &str,
    times: std::ops::Range<usize>,
    offset: fn(f64) -> f64,
) {
    let draws = normal(times.len(), times.start as u64);
    let row = |i: usize| {
        let t = times.start + i;
        let y = 50.0 + 40.0 * scatter(t);
        format!("{t},{y},{}", y + offset(t as f64) + 0.3 * draws[i])
    };
    sandbox.write(name, csv("t,y,x", times.len(), row));
}

const CALIBRATE: &str = "calibrate rows.csv --reference y --prediction x";

fn calibrated(offset: fn(f64) -> f64) -> Sandbox {
    let sandbox = Sandbox::new();
    write_series(&sandbox, "rows.csv", 0..600, offset);
    sandbox.json(&format!("{CALIBRATE} --time t --out o"));
    sandbox
}

fn creeping(t: f64) -> f64 {
    0.002 * t
}

#[test]
fn a_series_is_not_established_until_its_time_is_named() {
    let sandbox = calibrated(creeping);
    let unnamed = sandbox.json(CALIBRATE);
    assert_eq!(failed_checks(&unnamed), ["stability"]);
    assert_eq!(at(&unnamed, "verdict.conclusion"), "not_established");
    for time in ["t", "row", "none"] {
        assert_eq!(
            at(
                &sandbox.json(&format!("{CALIBRATE} --time {time}")),
                "verdict.passed"
            ),
            true
        );
    }
}

#[test]
fn u_model_grows_with_age_and_an_old_reading_is_flagged() {
    let sandbox = calibrated(creeping);
    sandbox.write("new.csv", "t,x\n600,50\n1100,50\n1300,50\n");
    let result = sandbox.json("measure o/model.mlgum new.csv");
    assert_near(&result, "measurements.1.age", 501.0, 0.0);
    // The offset has moved by 0.002·800 since the middle of the calibration.
    assert_near(&result, "measurements.1.u_drift", 1.7, 0.2);
    assert!(
        number(&result, "measurements.0.u_model") < 0.6 * number(&result, "measurements.1.u_model")
    );
    assert_eq!(at(&result, "measurements.1.outside_domain"), false);
    assert_eq!(at(&result, "measurements.2.outside_domain"), true);
    assert_eq!(at(&result, "rows_too_old"), 1);

    sandbox.write("timeless.csv", "x\n50\n");
    let assumed = sandbox.json("measure o/model.mlgum timeless.csv");
    assert_warns(&assumed, "as old as the calibration supports");
    assert!(number(&assumed, "measurements.0.u_drift") > number(&result, "measurements.1.u_drift"));
}

#[test]
fn the_report_says_when_the_target_is_lost() {
    let sandbox = calibrated(creeping);
    let result = sandbox.json(&format!("{CALIBRATE} --time t --target 1.5 --out r"));
    let age = number(&result, "target.greatest_age");
    sandbox.write("then.csv", format!("t,x\n{},50\n", 599.0 + age));
    assert_near(
        &sandbox.json("measure r/model.mlgum then.csv"),
        "measurements.0.u_model",
        1.5,
        0.01,
    );
    assert!(
        sandbox
            .read("r/report.html")
            .contains("verify or calibrate again within")
    );
    assert!(sandbox.path("r/figures/uncertainty-with-age.svg").exists());
}

#[test]
fn verify_passes_a_stable_sensor_and_fails_one_that_jumped() {
    let sandbox = calibrated(|_| 0.0);
    let mut passes = 0;
    for start in (600..1000).step_by(20) {
        write_series(&sandbox, "later.csv", start..start + 20, |_| 0.0);
        passes += usize::from(
            sandbox
                .run("verify o/model.mlgum later.csv --json --check")
                .status
                .success(),
        );
    }
    assert!(passes >= 19, "{passes}");

    write_series(&sandbox, "later.csv", 700..740, |_| 1.0);
    assert_eq!(
        sandbox
            .run("verify o/model.mlgum later.csv --check")
            .status
            .code(),
        Some(1)
    );
    let result = sandbox.json("verify o/model.mlgum later.csv");
    assert_eq!(failed_checks(&result), ["coverage", "bias"]);
    assert_near(&result, "bias", 1.0, 0.15);
    assert!(sandbox.path("out/later/figures/control-chart.svg").exists());
    assert!(!sandbox.path("out/later/model.mlgum").exists());
}

#[test]
fn a_pass_with_many_misses_does_not_read_as_a_clean_one() {
    let sandbox = calibrated(|_| 0.0);
    let row = |i: usize| format!("{},50,{}", 1300 + i, if i < 2 { 48 + 4 * i } else { 50 });
    sandbox.write("later.csv", csv("t,y,x", 10, row));
    let result = sandbox.json("verify o/model.mlgum later.csv");
    assert_eq!(at(&result, "verdict.passed"), true);
    assert_warns(&result, "too far in time from the calibration: 10 of 10");
    assert!(
        sandbox
            .text("verify o/model.mlgum later.csv")
            .contains("Too few intervals held")
    );
}

#[test]
fn an_update_renews_offset_and_age_and_leaves_the_old_model_whole() {
    let sandbox = calibrated(|_| 0.0);
    let old = sandbox.read("o/model.mlgum");
    write_series(&sandbox, "later.csv", 1100..1130, |_| 1.0);
    let result = sandbox.json("verify o/model.mlgum later.csv --update --out v");
    assert_near(&result, "renewal.offset", -1.0, 0.15);
    assert_eq!(sandbox.read("o/model.mlgum"), old);
    assert!(
        sandbox
            .read("v/model.mlgum")
            .contains(at(&result, "renewal.sha256").as_str().unwrap())
    );

    write_series(&sandbox, "next.csv", 1200..1400, |_| 1.0);
    assert_eq!(
        at(
            &sandbox.json("verify v/model.mlgum next.csv"),
            "verdict.passed"
        ),
        true
    );
    assert_eq!(
        at(
            &sandbox.json("measure v/model.mlgum next.csv"),
            "rows_too_old"
        ),
        0
    );
    assert_eq!(
        at(
            &sandbox.json("measure o/model.mlgum next.csv"),
            "rows_too_old"
        ),
        200
    );
}

#[test]
fn an_update_follows_a_scatter_that_has_grown() {
    let sandbox = calibrated(|_| 0.0);
    write_series(&sandbox, "later.csv", 600..900, |t| {
        if t % 2.0 == 0.0 { 0.52 } else { -0.52 }
    });
    let result = sandbox.json("verify o/model.mlgum later.csv --update --out v");
    // √(0.3² + 0.52²)/0.3
    assert_near(&result, "renewal.scale", 2.0, 0.2);
}

#[test]
fn a_quiet_spell_lowers_the_scale_only_a_little() {
    let sandbox = calibrated(|_| 0.0);
    let exact = |i: usize| format!("{},{1},{1}", 600 + i, 50.0 + 40.0 * scatter(i));
    sandbox.write("later.csv", csv("t,y,x", 300, exact));
    let result = sandbox.json("verify o/model.mlgum later.csv --update --out v");
    // √(20/(20 + 11))
    assert_near(&result, "renewal.scale", 0.803, 0.002);
}

#[test]
fn an_update_that_would_mislead_or_destroy_is_refused() {
    let sandbox = calibrated(creeping);
    write_series(&sandbox, "later.csv", 700..710, creeping);
    write_series(&sandbox, "two.csv", 700..702, creeping);
    sandbox.write("timeless.csv", "y,x\n50,51\n40,41\n30,31\n");
    for (arguments, said) in [
        (
            "later.csv --update --out o",
            "holds the model that is verified",
        ),
        ("later.csv --update --json", "give --out"),
        ("two.csv --update", "needs 3 references"),
        ("timeless.csv --update", "add the column `t`"),
        ("rows.csv --update", "earlier than the model's latest"),
        ("later.csv --reference x", "is an input"),
    ] {
        sandbox.assert_refused(&format!("verify o/model.mlgum {arguments}"), said);
    }
}
