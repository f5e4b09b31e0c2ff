//! Inputs as their sources state them.

use crate::sandbox::{Sandbox, assert_near, assert_warns, at, budget, number};
use serde_json::Value;

fn study(input: &str) -> String {
    format!("model.equations = ['y = x']\npropagation.draws = 50000\ninputs.x = {{ {input} }}")
}

fn mentions(result: &Value, text: &str) -> bool {
    result["warnings"].to_string().contains(text)
}

/// JCGM 100, 4.3.7, example 2.
#[test]
fn a_share_of_the_reading_and_a_floor_add_before_they_are_divided() {
    let sheet = "half_width = '14 ppm of reading + 2 ppm of 1 V'";
    let result = budget(&study(&format!("value = 0.928571, unit = 'V', {sheet}")));
    assert_near(&result, "outputs.y.gum.u", 8.7e-6, 0.05e-6);
}

/// JCGM 100, H.1.3.2: five readings, and s = 13 nm from 25 earlier ones, give u = 5.8 nm.
#[test]
fn readings_take_a_pooled_s_with_its_degrees_of_freedom() {
    let readings = "observations = [205, 230, 215, 200, 225]";
    let result = budget(&study(&format!("{readings}, s = 13, dof = 24")));
    assert_near(&result, "outputs.y.gum.value", 215.0, 1e-12);
    assert_near(&result, "outputs.y.gum.u", 5.8, 0.05);
    assert_near(&result, "outputs.y.gum.dof", 24.0, 1e-9);
    assert!(!mentions(&result, "pooled"));
    let doubted = budget(&study(&format!("{readings}, s = 4, dof = 24")));
    assert_warns(&doubted, "more than the pooled");
    let single = budget(&study("observations = [7], s = 2, dof = inf"));
    assert_near(&single, "outputs.y.gum.u", 2.0, 1e-12);
    Sandbox::with_study(&study(&format!("{readings}, s = 13")))
        .assert_refused("budget study.toml", "needs `dof`");
}

/// JCGM 100, 4.3.8, in units of 10⁻⁶/°C.
#[test]
fn bounds_off_centre_keep_the_value_and_hold_the_draws() {
    for bounds in [
        "bounds = [16.40, 16.92]",
        "components = [{ bounds = [16.40, 16.92] }]",
        "components = [{ bounds = [-0.12, 0.40] }]",
    ] {
        let result = budget(&study(&format!("value = 16.52, {bounds}")));
        assert_near(&result, "outputs.y.gum.value", 16.52, 1e-12);
        assert_near(&result, "outputs.y.gum.u", 0.15, 0.001);
        assert_near(&result, "outputs.y.monte_carlo.interval.0", 16.413, 0.002);
        assert_near(&result, "outputs.y.monte_carlo.interval.1", 16.907, 0.002);
        assert_warns(&result, "not centred");
    }
    Sandbox::with_study(&study("value = 17, bounds = [16.40, 16.92]"))
        .assert_refused("budget study.toml", "do not hold");
}

#[test]
fn a_value_that_contradicts_its_readings_is_pointed_out() {
    let beside = |value: f64| {
        let readings = "components = [{ observations = [10.51, 10.53, 10.52, 10.50, 10.54] }]";
        budget(&study(&format!("value = {value}, {readings}")))
    };
    assert_warns(&beside(10.0), "10.52");
    assert!(!mentions(&beside(10.53), "10.52"));
}

/// JCGM 100, H.2. Z from the results for R and X is the Z that the readings themselves give.
#[test]
fn a_budget_in_two_steps_agrees_with_the_same_in_one() {
    let sandbox = Sandbox::with_study(
        r#"
        convert_units = true
        model.equations = ["R = V/I*cos(phi)", "X = V/I*sin(phi)", "Z = V/I"]
        model.outputs = ["R", "X", "Z"]
        propagation = { draws = 20000, method = "gum" }
        [inputs]
        V = { unit = "V", series = "set", observations = [5.007, 4.994, 5.005, 4.990, 4.999] }
        I = { unit = "mA", series = "set", observations = [19.663, 19.639, 19.640, 19.685, 19.678] }
        phi = { unit = "rad", series = "set", observations = [1.0456, 1.0438, 1.0468, 1.0428, 1.0433] }
        "#,
    );
    let first = sandbox.json("budget study.toml --out first");
    let second = |reactance: &str| {
        sandbox.write(
            "second.toml",
            format!(
                "convert_units = true\nmodel.equations = ['Z = hypot(R, Y)']\nunits.Z = 'Ω'\n\
                 propagation.draws = 20000\ninputs.R.result = 'first'\n\
                 inputs.Y = {{ result = 'first/result.json'{reactance} }}"
            ),
        );
        "budget second.toml"
    };
    let result = sandbox.json(second(", output = 'X', unit = 'mΩ'"));
    assert_eq!(at(&result, "inputs.0.unit"), "kΩ");
    assert_near(&result, "outputs.Z.gum.value", 254.260, 5e-4);
    let u = 1000.0 * number(&first, "outputs.Z.gum.u");
    assert_near(&result, "outputs.Z.gum.u", u, 1e-9);
    assert_near(&result, "outputs.Z.gum.u", 0.236, 5e-4);
    assert_near(&result, "outputs.Z.gum.dof", 4.0, 1e-6);
    sandbox.assert_refused(second(""), "choose one with `output`");
    sandbox.assert_refused(second(", output = 'X', unit = 'V'"), "differ in dimension");
}

#[test]
fn earlier_outputs_whose_common_part_hides_few_readings_are_warned_of() {
    let chained = |common: f64| {
        let sandbox = Sandbox::with_study(&format!(
            "model = {{ equations = ['a = s + d', 'b = s + e'], outputs = ['a', 'b'] }}\n\
             propagation = {{ draws = 2000, method = 'gum' }}\n[inputs]\n\
             s = {{ value = 1, u = {common} }}\nd = {{ value = 0, u = 0.1, dof = 3 }}\n\
             e = {{ value = 0, u = 0.1, dof = 3 }}"
        ));
        sandbox.json("budget study.toml --out first");
        sandbox.write(
            "second.toml",
            "model.equations = ['y = a - b']\npropagation = { draws = 2000, method = 'gum' }\n\
             inputs = { a.result = 'first', b.result = 'first' }",
        );
        sandbox.json("budget second.toml")["warnings"].to_string()
    };
    assert!(chained(1.0).contains("as few as 3"));
    assert!(!chained(0.01).contains("as few as"));
}
