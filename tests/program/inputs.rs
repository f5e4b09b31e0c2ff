//! Every form in which an input can be stated.

use crate::sandbox::*;

fn of_x(settings: &str) -> String {
    format!(
        "model.equations = [\"y = x\"]\npropagation.draws = 400_000\n[inputs.x]\n{}",
        settings.replace("; ", "\n")
    )
}

#[test]
fn each_form_has_the_estimate_uncertainty_and_quantile_of_its_distribution() {
    // The last figure is the 97.5 % quantile, in closed form or from scipy.stats.
    for (settings, value, u, upper) in [
        ("value = 5", 5.0, 0.0, 5.0),
        ("value = -200; u = \"5000 ppm\"", -200.0, 1.0, -198.04),
        (
            "value = 50; unit = \"%\"; u = \"2 % of value\"",
            50.0,
            1.0,
            51.96,
        ),
        (
            "value = 0; expanded = 1.959964; coverage = 0.95",
            0.0,
            1.0,
            1.96,
        ),
        ("bounds = [1, 3]", 2.0, 0.577_350, 2.95),
        ("value = 0; resolution = 2", 0.0, 0.577_350, 0.95),
        (
            "value = 0; half_width = 1; pdf = \"triangular\"",
            0.0,
            0.408_248,
            0.7764,
        ),
        (
            "value = 0; half_width = 1; pdf = \"trapezoidal\"; beta = 0.5",
            0.0,
            0.456_435,
            0.8064,
        ),
        (
            "value = 0; half_width = 1; pdf = \"curvilinear trapezoidal\"; inexactness = 0.5",
            0.0,
            0.600_925,
            1.1298,
        ),
        (
            "value = 0; half_width = 1; pdf = \"arcsine\"",
            0.0,
            std::f64::consts::FRAC_1_SQRT_2,
            0.9969,
        ),
        ("value = 0; u = 1; pdf = \"t\"; dof = 10", 0.0, 1.0, 2.2281),
        (
            "observations = [1, 2, 3, 4, 5]",
            3.0,
            std::f64::consts::FRAC_1_SQRT_2,
            4.9632,
        ),
        ("value = 2; pdf = \"exponential\"", 2.0, 2.0, 7.3778),
        ("value = 4; u = 2; pdf = \"gamma\"", 4.0, 2.0, 8.7673),
        ("value = 1; u = 0.5; pdf = \"log-normal\"", 1.0, 0.5, 2.2576),
        ("counts = 3", 4.0, 2.0, 8.7673),
        ("value = 4; pdf = \"poisson\"", 4.0, 2.0, 8.0),
        ("samples = [0, 0, 0, 4]", 1.0, 2.0, 4.0),
    ] {
        println!("{settings}");
        let result = budget(&of_x(settings));
        assert_near(&result, "outputs.y.gum.value", value, 1e-12);
        assert_near(&result, "outputs.y.gum.u", u, 1e-6);
        assert_near(&result, "outputs.y.monte_carlo.interval.1", upper, 0.03 * u);
    }
}

#[test]
fn type_a_draws_have_the_variance_of_t_and_none_below_four_readings() {
    let result = budget(&of_x("value = 0; s = 3; n = 9"));
    assert_near(
        &result,
        "outputs.y.monte_carlo.u",
        (8f64 / 6.0).sqrt(),
        0.01,
    );
    assert_near(
        &result,
        "outputs.y.budget.few_readings.share",
        1.0 / 3.0,
        1e-12,
    );

    let result = budget(&of_x("observations = [1, 2, 3]"));
    assert!(at(&result, "outputs.y.monte_carlo.u").is_null());
    assert_near(
        &result,
        "outputs.y.monte_carlo.interval.1",
        2.0 + 4.303 / 3f64.sqrt(),
        0.05,
    );
    assert_warns(&result, "no variance");
}

#[test]
fn samples_in_one_file_are_drawn_row_by_row() {
    let sandbox = Sandbox::with_study(
        "model.equations = [\"y = b - a^2\"]\n\
         inputs.a.samples = { file = \"s.csv\", column = \"a\" }\n\
         inputs.b.samples = { file = \"s.csv\", column = \"b\" }",
    );
    let row = |i| format!("{},{}", scatter(i), scatter(i).powi(2));
    sandbox.write("s.csv", csv("a,b", 50, row));
    assert_near(
        &sandbox.json("budget study.toml"),
        "outputs.y.monte_carlo.u",
        0.0,
        1e-12,
    );
}

#[test]
fn a_shared_gain_keeps_its_sign_and_its_degrees_of_freedom() {
    let inputs = "inputs.a = { value = 30, u = \"10 %\", shared = \"gain\", dof = 7 }\n\
                  inputs.b = { value = -10, u = \"10 %\", shared = \"gain\", dof = 7 }";
    let result = budget(&format!(
        "model = {{ equations = [\"sum = a + b\", \"ratio = a/b\"], outputs = [\"sum\", \"ratio\"] \
         }}\n\
         {inputs}"
    ));
    assert_near(&result, "outputs.sum.gum.u", 2.0, 1e-12);
    assert_near(&result, "outputs.sum.gum.dof", 7.0, 1e-9);
    assert_near(
        &result,
        "outputs.sum.budget.correlation.variance",
        -6.0,
        1e-12,
    );
    assert_near(&result, "outputs.ratio.gum.u", 0.0, 1e-12);
    assert_eq!(at(&result, "outputs.ratio.gum_validated"), true);
}

#[test]
fn bad_inputs_are_refused_with_their_line() {
    for (settings, said) in [
        ("value = 1; u = -1", "study.toml:5: `u` is negative"),
        ("value = 1; u = \"-1 %\"", "is negative"),
        ("value = nan", "must be a finite number"),
        ("u = 1", "needs `value`"),
        (
            "value = 1; u = 1; half_width = 2",
            "study.toml:6: input `x` has both `u` and `half_width`",
        ),
        ("value = 1; expanded = 1", "needs one of `k`, `coverage`"),
        ("value = 1; u = 1; k = 2", "`k`, which does not go with `u`"),
        (
            "value = 1; half_width = 1; pdf = \"normal\"",
            "has no half-width",
        ),
        (
            "value = 1; u = 1; pdf = \"rectangle\"",
            "did you mean `rectangular`?",
        ),
        ("value = 1; u = \"2 mV\"", "its quantity has no unit"),
        ("value = 50; unit = \"%\"; u = \"2 %\"", "is ambiguous"),
        (
            "value = 1; s = 1; n = 1",
            "`n` must be a whole number from 2",
        ),
        (
            "value = 9; observations = [1, 2]",
            "follows from `observations` as 1.5",
        ),
        ("value = -1; u = 1; pdf = \"lognormal\"", "above 0"),
        ("pmf = { a = 0.5, b = 0.6 }", "sum to 1.1"),
        ("pmf = { a = 0.5, b = 0.5 }", "`x` is nominal"),
    ] {
        Sandbox::with_study(&of_x(settings)).assert_refused("budget study.toml", said);
    }
}
