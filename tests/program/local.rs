//! The uncertainty of this reading, through every command that states one.

use crate::sandbox::*;

/// A sensor that reads y with an error of 0.2, and of 2 where h is above 0.8. `s` says so.
fn humid() -> Sandbox {
    let draws = normal(2500, 1);
    let row = |i: usize| {
        let y = 50.0 + 50.0 * scatter(i);
        let h = (i * 37 % 101) as f64 / 100.0;
        let size = if h > 0.8 { 2.0 } else { 0.2 };
        format!("{y},{},{h},{}", y + size * draws[i], size / 2.0)
    };
    let sandbox = Sandbox::new();
    sandbox.write("rows.csv", csv("y,x,h,s", 2500, row));
    sandbox.write("new.csv", "x,h,s\n50,0.3,0.1\n50,0.93,1\n");
    sandbox
}

const STUDY: &str = r#"
model.equations = ["y = x + 0*h"]
calibration.data = "rows.csv"
propagation.draws = 20000
inputs = { x = { value = 50, u = 1.5 }, h = { value = 0.3, u = 0.001 } }
"#;

const CALIBRATE: &str = "calibrate rows.csv --reference y --prediction x";

/// The trees give a local u_model to about 10 %, and these limits are three times that.
#[track_caller]
fn assert_dry_and_humid(result: &serde_json::Value) {
    assert_near(result, "measurements.0.u_model", 0.2, 0.06);
    assert_near(result, "measurements.1.u_model", 2.0, 0.6);
}

#[test]
fn an_audit_holds_where_it_is_dry_and_not_where_it_is_humid() {
    let sandbox = humid();
    let both =
        "[[measurements]]\nname = 'dry'\n[[measurements]]\nname = 'humid'\ninputs.h.value = 0.93\n";
    sandbox.write("study.toml", format!("{STUDY}{both}"));
    let result = sandbox.json("audit study.toml --out o");
    assert_dry_and_humid(&result);
    assert_eq!(at(&result, "verdict.measurements.0.conclusion"), "holds");
    assert_eq!(at(&result, "verdict.conclusion"), "does_not_hold");
    assert_eq!(at(&result, "calibration.drivers.0.name"), "h");
    assert_near(&result, "measurement.k", 1.96, 0.04);
    assert!(
        sandbox
            .read("o/figures/errors-1.svg")
            .contains("stated 95 % interval")
    );
    assert_dry_and_humid(&sandbox.json("measure o/model.mlgum new.csv"));
}

#[test]
fn calibrate_takes_inputs_that_measure_then_needs() {
    let sandbox = humid();
    sandbox.json(&format!("{CALIBRATE} --inputs h --out o"));
    let result = sandbox.json("measure o/model.mlgum new.csv");
    assert_dry_and_humid(&result);
    assert!(!result["warnings"].to_string().contains("`h`"));
    sandbox.write("bare.csv", "x\n50\n");
    sandbox.assert_refused("measure o/model.mlgum bare.csv", "`h`");
    sandbox.assert_refused(&format!("{CALIBRATE} --inputs h,y"), "`y` is the reference");
}

#[test]
fn a_budget_takes_the_u_model_of_its_own_inputs() {
    let sandbox = humid();
    sandbox.json(&format!("{CALIBRATE} --inputs h --out o"));
    let chain = "model.equations = ['dry = f(50, a)', 'wet = f(50, b)']\nmodel.outputs = ['dry', 'wet']\n\
                 models.f.saved = 'o/model.mlgum'\ninputs = { a = 0.3, b = { value = 0.93, u = 0.01 } }\n\
                 propagation.draws = 20000";
    sandbox.write("chain.toml", chain);
    let result = sandbox.json("budget chain.toml");
    assert_near(&result, "outputs.dry.gum.u", 0.2, 0.06);
    assert_near(&result, "outputs.wet.gum.u", 2.0, 0.6);
    assert_near(&result, "outputs.wet.monte_carlo.u", 2.0, 0.6);
}

#[test]
fn a_field_takes_the_u_model_of_each_element() {
    let sandbox = humid();
    sandbox.json(&format!("{CALIBRATE} --inputs h --out o"));
    sandbox.text("measure o/model.mlgum new.csv --out in.nc");
    sandbox.text("unc propagate in.nc --model o/model.mlgum --out out.nc");
    let shown = sandbox.json("unc show out.nc --at row=0 --at row=1");
    assert_near(&shown, "points.0.total", 0.2, 0.06);
    assert_near(&shown, "points.1.total", 2.0, 0.6);
}

#[test]
fn a_models_own_sd_may_be_a_column_or_an_equation() {
    let sandbox = humid();
    let result = sandbox.json(&format!("{CALIBRATE} --model-sd s --out o"));
    assert_near(&result, "calibration.model_sd.ratio", 2.0, 0.15);
    assert_warns(&result, "standard deviation is too small");
    assert_dry_and_humid(&sandbox.json("measure o/model.mlgum new.csv"));

    let study =
        "model = { equations = ['y = x', 'own = 2*s'], sd = 'own' }\ncalibration.data = 'rows.csv'";
    sandbox.write("study.toml", study);
    let result = sandbox.json("audit study.toml --out e");
    assert_eq!(at(&result, "calibration.model_sd.judgement"), "about_right");
    assert_dry_and_humid(&sandbox.json("measure e/model.mlgum new.csv"));

    sandbox.write("bad.csv", "x,s\n50,-1\n");
    assert_eq!(
        at(
            &sandbox.json("measure o/model.mlgum bad.csv"),
            "rows_outside_domain"
        ),
        1
    );
}

/// R = V/I, recorded with sensors of 0.02 V and 0.002 A, at 5 V and 0.5 A.
fn ohms_law(noise: &str) -> serde_json::Value {
    let draws = normal(6000, 2);
    let row = |i: usize| {
        let v = 5.0 + 2.0 * scatter(i);
        let current = 0.4 + 0.002 * (i * 37 % 101) as f64;
        let recorded = [v + 0.02 * draws[i], current + 0.002 * draws[3000 + i]];
        format!("{},{},{},0.002", v / current, recorded[0], recorded[1])
    };
    let sandbox = Sandbox::with_study(&format!(
        "model.equations = ['R = V/I']\npropagation.draws = 20000\n\
         inputs = {{ V = {{ value = 5, u = 0.02 }}, I = {{ value = 0.5, u = 0.002 }} }}\n\
         [calibration]\ndata = 'rows.csv'\n{noise}"
    ));
    sandbox.write("rows.csv", csv("R,V,I,s_I", 3000, row));
    sandbox.json("audit study.toml")
}

#[test]
fn an_exact_law_passes_once_the_noise_of_its_sensors_is_stated() {
    let unstated = ohms_law("");
    assert_eq!(at(&unstated, "verdict.conclusion"), "does_not_hold");
    assert!(
        at(&unstated, "verdict.advice")
            .to_string()
            .contains("`noise`")
    );

    let stated = ohms_law("noise = { V = 0.02, I = 's_I' }");
    assert_eq!(at(&stated, "verdict.conclusion"), "holds");
    // 10 Ω · √(0.004² + 0.004²)
    assert_near(&stated, "measurement.u_combined", 0.0566, 0.003);

    let overstated = ohms_law("noise = { V = 0.03, I = 's_I' }");
    assert_eq!(at(&overstated, "verdict.conclusion"), "not_established");
    assert_eq!(failed_checks(&overstated), ["noise"]);
}

#[test]
fn noise_of_an_unknown_quantity_is_refused() {
    let sandbox = humid();
    sandbox.write(
        "study.toml",
        STUDY.replace("propagation", "calibration.noise.z = 1\npropagation"),
    );
    sandbox.assert_refused("audit study.toml", "`z` is neither an input");
    sandbox.assert_refused(
        &format!("{CALIBRATE} --inputs h --noise h=0.1"),
        "only the noise of `y` or `x`",
    );
    sandbox.assert_refused(
        &format!("{CALIBRATE} --noise x=0.1 --error-model by_estimate"),
        "cannot take `noise` out",
    );
}

#[test]
fn no_headline_says_that_the_assumption_holds_while_a_check_fails() {
    for limit in ["bias = 1e-6", "target = 0.01"] {
        let sandbox = Sandbox::with_study(&format!("{SENSOR}[verdict]\n{limit}"));
        let summary = sandbox.text("audit study.toml");
        assert!(
            summary.contains("FAILED") && !summary.contains("assumption holds"),
            "{summary}"
        );
    }
}

#[test]
fn a_column_k_renames_only_the_coverage_factor() {
    let sandbox = humid();
    sandbox.json(&format!("{CALIBRATE} --out o"));
    sandbox.write("soil.csv", "x,k\n50,3\n");
    let table = sandbox.text("measure o/model.mlgum soil.csv --out -");
    assert!(table.starts_with("x,k,estimate,") && table.contains(",note,expanded,mlgum_k,dof\n"));
}
