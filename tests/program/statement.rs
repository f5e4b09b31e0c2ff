//! The result that heads a budget.

use crate::sandbox::*;
use serde_json::Value;

fn study(equation: &str, rest: &str) -> String {
    format!("model.equations = ['{equation}']\npropagation.draws = 100_000\n{rest}")
}

fn result_of(equation: &str, rest: &str) -> Value {
    budget(&study(equation, rest))["outputs"]["y"]["result"].clone()
}

const FIVE_READINGS: &str = "inputs.V.observations = [10.51, 10.53, 10.52, 10.50, 10.54]\n";

#[test]
fn neither_u_nor_the_decision_follows_the_seed() {
    let limits = "limits.y = { upper = 10.536, guard_factor = 1 }";
    let sandbox = Sandbox::with_study(&study("y = V", &format!("{FIVE_READINGS}{limits}")));
    for seed in 1..=6 {
        let result = sandbox.json(&format!("budget study.toml --seed {seed}"));
        let output = &result["outputs"]["y"];
        assert_near(output, "result.u", 0.01 / 2f64.sqrt(), 1e-12);
        // JCGM 100, table G.2
        assert_near(output, "result.k", 2.78, 0.005);
        assert_eq!(output["conformity"]["accepted"], true);
    }
}

#[test]
fn method_chooses_the_result() {
    let by = |method: &str, equation: &str, inputs: &str| {
        result_of(
            equation,
            &format!("propagation.method = '{method}'\n{inputs}"),
        )
    };
    let drawn = by(
        "monte_carlo",
        "y = V",
        "inputs.V = { value = 0, u = 1, dof = 6 }",
    );
    assert_near(&drawn, "u", 1.5f64.sqrt(), 0.02);
    assert_near(&drawn, "expanded", 2.447, 0.03);
    let first_order = by("gum", "y = x", "inputs.x = { value = 0, half_width = 1 }");
    assert_near(&first_order, "k", 1.96, 0.001);
    let rough = study(
        "y = abs(x)",
        "propagation.method = 'gum'\ninputs.x = { value = 0, u = 1 }",
    );
    Sandbox::with_study(&rough).assert_refused("budget study.toml", "remove `method`");
}

#[test]
fn a_dominant_rectangle_keeps_its_u_and_gets_its_own_k() {
    let rectangle = "inputs.x = { value = 0, half_width = 1 }\n";
    let result = result_of("y = x", rectangle);
    assert_eq!(result["reason"], "shape");
    assert_near(&result, "u", 3f64.sqrt().recip(), 1e-15);
    // JCGM 100, G.1.3
    assert_near(&result, "k", 1.65, 0.01);
    let stated = result_of("y = x", &format!("{rectangle}propagation.k = 2"));
    assert_near(&stated, "expanded", 2.0 / 3f64.sqrt(), 1e-15);
}

#[test]
fn three_readings_give_u_by_either_method() {
    let readings = "inputs.x.observations = [-1, 0, 1]\n";
    let u = 3f64.sqrt().recip();
    for method in ["auto", "monte_carlo"] {
        let result = result_of(
            "y = x",
            &format!("{readings}propagation.method = '{method}'"),
        );
        assert_near(&result, "u", u, 0.002);
        assert_near(&result, "k", 4.30, 0.1);
    }
    // The square of a normal variable has a standard deviation of √2·u².
    assert_near(
        &result_of("y = x^2", readings),
        "u",
        2f64.sqrt() * u * u,
        0.005,
    );
}

#[test]
fn the_expanded_uncertainty_of_a_skewed_output_covers_it() {
    let result = result_of("y = exp(x)", "inputs.x = { value = 0, u = 0.5 }");
    // Below the mean there is less room than U, so all of the 5 % lies above.
    let mean = 0.125f64.exp();
    assert_near(&result, "value", mean, 0.01);
    assert_near(&result, "expanded", (0.5 * 1.645f64).exp() - mean, 0.03);
}

#[test]
fn an_output_without_a_variance_takes_u_from_its_coverage() {
    let result = result_of("y = 1/x", "inputs.x = { value = 1, u = 0.5 }");
    assert_eq!(result["reason"], "no_variance");
    assert_near(&result, "k", 1.96, 0.001);
}

#[test]
fn an_angle_is_not_averaged_across_its_seam() {
    let u = 0.01f64.to_degrees();
    let drawn = "propagation.method = 'monte_carlo'\ninputs.im = { value = 0.005, u = 0.01 }\n";
    let near_half_turn = result_of("y = degrees(atan2(im, -1))", drawn);
    assert_near(&near_half_turn, "value", 180.0 - u / 2.0, 0.01);
    assert_near(&near_half_turn, "u", u, 0.01);
    let bearing = "y = degrees(atan2(im, 1)) + 360*(im < 0)";
    assert_near(
        &result_of(bearing, &format!("{drawn}units.y = '°'")),
        "u",
        u,
        0.01,
    );
}

const TWO_INPUTS: &str =
    "inputs = { a = { value = 0.3, u = 0.1 }, b = { value = 1.7, u = 0.1 } }\n";

#[test]
fn an_identity_is_exact_and_a_small_effect_is_not() {
    let correlated = format!("{TWO_INPUTS}correlations = [{{ between = ['a', 'b'], r = 1 }}]");
    for (equation, inputs, value) in [
        ("y = (a + b) - a - b", TWO_INPUTS, 0.0),
        ("y = sin(a*b)^2 + cos(a*b)^2", TWO_INPUTS, 1.0),
        ("y = exp(ln(b) + a)/b/exp(a)", TWO_INPUTS, 1.0),
        ("y = a - b", &correlated, -1.4),
    ] {
        let result = budget(&study(equation, inputs));
        assert_near(&result, "outputs.y.result.value", value, 1e-15);
        assert_near(&result, "outputs.y.result.u", 0.0, 0.0);
        assert_eq!(result["warnings"], serde_json::json!([]), "{equation}");
    }
    let second_order = result_of("y = 1 + 1e-10*(a - 0.3)*(b - 1.7)", TWO_INPUTS);
    assert_near(&second_order, "u", 1e-12, 2e-14);
}

#[test]
fn draws_that_are_lost_to_rounding_are_refused() {
    for equation in ["y = 1e20 + a + b", "y = (1e17 + a) - 1e17 + b"] {
        Sandbox::with_study(&study(equation, TWO_INPUTS))
            .assert_refused("budget study.toml", "the draws of `y` are lost to rounding");
    }
    assert_near(
        &result_of("y = 1e12 + a + b", TWO_INPUTS),
        "u",
        0.02f64.sqrt(),
        1e-12,
    );
}

#[test]
fn many_correlated_rectangles_have_the_variance_of_their_sum() {
    let names: Vec<_> = (0..200).map(|i| format!("x{i}")).collect();
    let input = |name| format!("inputs.{name} = {{ value = 0, half_width = 1 }}\n");
    let result = budget(&format!(
        "model.equations = ['y = {}']\npropagation.draws = 20_000\n{}\
         correlations = [{{ between = {names:?}, r = 0.3 }}]",
        names.join(" + "),
        names.iter().map(input).collect::<String>()
    ));
    let u = (200.0 * (1.0 + 199.0 * 0.3) / 3.0f64).sqrt();
    assert_near(&result, "outputs.y.gum.u", u, 1e-9);
    let error = number(&result, "outputs.y.monte_carlo.standard_errors.u");
    assert_near(&result, "outputs.y.monte_carlo.u", u, 3.0 * error);
}
