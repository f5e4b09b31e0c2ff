//! Fitted curves and implicit equations in a budget.

use crate::sandbox::*;

const FEW_DRAWS: &str = "propagation.draws = 50_000\n";

/// JCGM 100, table H.6.
const THERMOMETER: &str = "t (°C),b (K)\n21.521,-0.171\n22.012,-0.169\n22.512,-0.166\n\
    23.003,-0.159\n23.507,-0.164\n23.999,-0.165\n24.513,-0.156\n25.002,-0.157\n25.503,-0.159\n\
    26.010,-0.161\n26.511,-0.160\n";

fn thermometer(rest: &str) -> Sandbox {
    let curve = "curves.cal = { data = 'h3.csv', x = 't', y = 'b', origin = 20 }";
    let sandbox = Sandbox::with_study(&format!("{FEW_DRAWS}{curve}\n{rest}"));
    sandbox.write("h3.csv", THERMOMETER);
    sandbox
}

#[test]
fn jcgm100_h3_thermometer() {
    let sandbox = thermometer("model.equations = ['b = cal(t)']\ninputs.t = 30");
    let result = sandbox.json("budget study.toml --out .");
    for (path, published, tolerance) in [
        ("curves.0.coefficients.0.value", -0.1712, 5e-5),
        ("curves.0.coefficients.0.u", 0.0029, 5e-5),
        ("curves.0.coefficients.1.value", 0.00218, 5e-6),
        ("curves.0.coefficients.1.u", 0.00067, 5e-6),
        ("curves.0.coefficients.0.correlation.1", -0.930, 5e-4),
        ("curves.0.s", 0.0035, 5e-5),
        ("outputs.b.result.value", -0.1494, 5e-5),
        ("outputs.b.result.u", 0.0041, 5e-5),
        ("outputs.b.gum.dof", 9.0, 1e-9),
        ("outputs.b.budget.components.0.share", 1.0, 1e-12),
        // A t with nine degrees of freedom.
        (
            "outputs.b.monte_carlo.interval.1",
            -0.1494 + 2.262 * 0.00414,
            2e-4,
        ),
    ] {
        assert_near(&result, path, published, tolerance);
    }
    assert_warns(&result, "extrapolated to x = 30");
    assert!(
        sandbox
            .read("figures/residuals.svg")
            .contains(">x</tspan> / °C")
    );
}

#[test]
fn a_curve_converts_its_argument_and_its_result() {
    let sandbox = thermometer(
        "convert_units = true\n\
         model = { equations = ['T = t + cal(t)', 'c = cal_slope(t)'], outputs = ['T', 'c'] }\n\
         inputs.t = { value = 86, unit = '°F' }\n\
         units = { T = '°C', c = 'mK/K' }",
    );
    let result = sandbox.json("budget study.toml");
    assert_near(&result, "outputs.T.result.value", 30.0 - 0.1494, 5e-5);
    assert_near(&result, "outputs.T.result.u", 0.0041, 5e-5);
    assert_near(&result, "outputs.c.result.value", 2.18, 5e-3);
}

#[test]
fn eurachem_a5_cadmium() {
    let points = "[curves.cal]\n\
        x = [0.1, 0.1, 0.1, 0.3, 0.3, 0.3, 0.5, 0.5, 0.5, 0.7, 0.7, 0.7, 0.9, 0.9, 0.9]\n\
        y = [0.028, 0.029, 0.029, 0.084, 0.083, 0.081, 0.135, 0.131, 0.133, 0.180, 0.181, 0.183, \
        0.215, 0.230, 0.216]";
    for (equation, input, readings) in [
        (
            "c = cal_inverse(A)",
            "{ observations = [0.0712, 0.0716] }",
            "['A']",
        ),
        ("cal(c) = A", "0.0714", "{ A = 2 }"),
    ] {
        let result = budget(&format!(
            "{FEW_DRAWS}model.equations = ['{equation}']\ninputs.A = {input}\n\
             {points}\nreadings = {readings}"
        ));
        // GTC: type_a.line_fit(x, y).x_from_y([0.0712, 0.0716])
        assert_near(&result, "outputs.c.gum.value", 0.260_165_975_103_7, 1e-12);
        assert_near(&result, "outputs.c.gum.u", 0.017_844_611_125_58, 1e-12);
        assert_near(&result, "outputs.c.gum.dof", 13.0, 1e-9);
    }
}

fn six_points(equation: &str, rest: &str) -> String {
    format!(
        "{FEW_DRAWS}model.equations = ['{equation}']\ninputs.a = 3.5\n[curves.f]\n\
         x = [1, 2, 3, 4, 5, 6]\ny = [3.2, 4.3, 7.6, 8.6, 11.7, 12.8]\n{rest}"
    )
}

#[test]
fn weighted_lines_and_a_parabola_agree_with_gtc_and_numpy() {
    // line_fit_wls, line_fit_rwls, and polyfit with cov=True.
    for (setting, value, u, k) in [
        (
            "u = [0.5, 0.5, 0.5, 1, 1, 1]",
            8.084_599_156,
            0.303_808_456,
            1.960,
        ),
        (
            "weights = [4, 4, 4, 1, 1, 1]",
            8.084_599_156,
            0.308_735_831,
            2.776,
        ),
        ("degree = 2", 8.075, 0.450_779_748, 3.182),
    ] {
        let result = budget(&six_points("y = f(a)", setting));
        assert_near(&result, "outputs.y.result.value", value, 1e-9);
        assert_near(&result, "outputs.y.result.u", u, 1e-9);
        assert_near(&result, "outputs.y.result.k", k, 1e-3);
    }
}

#[test]
fn every_call_of_a_curve_has_the_same_errors() {
    let result = budget(&six_points("y = f_inverse(f(a))", "degree = 2\nu = 0.3"));
    assert_near(&result, "outputs.y.result.value", 3.5, 1e-12);
    assert_near(&result, "outputs.y.result.u", 0.0, 0.0);
}

#[test]
fn doubtful_curves_warn_and_impossible_ones_are_refused() {
    assert_warns(
        &budget(&six_points("y = f(a)", "u = 0.1")),
        "more than their `u` allows",
    );
    assert_warns(
        &budget(&six_points("y = f_inverse(a)", "")),
        "from an exact y",
    );
    assert_warns(
        &budget(&six_points("y = a", "")),
        "no output depends on the curve",
    );
    for (setting, said) in [
        ("degree = 5", "no scatter shows"),
        ("degree = 6", "7 parameters"),
        ("degree = 5\nu = 1", "is ambiguous"),
        ("u = [1, 1]", "`u` has 2 values, and `x` has 6"),
        ("weights = [1, 1, 0, 1, 1, 1]", "not above 0 for point 3"),
        ("u = 1\nreadings = ['a']", "equal weight"),
        ("readings = ['b']", "`b` is not an input"),
        ("u = 'sigma'", "needs `data`"),
        ("data = 'points.csv'", "listed points do not need"),
    ] {
        Sandbox::with_study(&six_points("y = f_inverse(a)", setting))
            .assert_refused("budget study.toml", said);
    }
}

#[test]
fn the_stated_parameters_of_one_fit_are_one_source() {
    let study = |dof: u8| {
        format!(
            "{FEW_DRAWS}model.equations = ['b = y1 + 10*y2']\n\
             inputs.y1 = {{ value = -0.1712, u = 0.0029, dof = 9, series = 'fit' }}\n\
             inputs.y2 = {{ value = 0.00218, u = 0.00067, dof = {dof}, series = 'fit' }}\n\
             correlations = [{{ between = ['y1', 'y2'], r = -0.930 }}]"
        )
    };
    let result = budget(&study(9));
    assert_near(&result, "outputs.b.result.u", 0.0041, 5e-5);
    assert_near(&result, "outputs.b.gum.dof", 9.0, 1e-9);
    assert_near(
        &result,
        "outputs.b.monte_carlo.u",
        0.00414 * (9.0f64 / 7.0).sqrt(),
        1e-4,
    );
    assert!(!result["warnings"].to_string().contains("Welch"));
    Sandbox::with_study(&study(8)).assert_refused("budget study.toml", "differ in `dof`");
}

#[test]
fn jcgm102_9_5_resistance_thermometer() {
    let result = budget(&format!(
        r#"{FEW_DRAWS}convert_units = true
model.equations = ["(1 + A*theta + B*theta^2)*R0 = r*RS"]
correlations = [
    {{ between = ["R0", "A"], r = -0.155 }},
    {{ between = ["R0", "B"], r = 0.092 }},
    {{ between = ["A", "B"], r = -0.959 }},
]
[inputs]
R0 = {{ value = 99.99610, u = 0.00050, unit = "Ω" }}
A = {{ value = 0.0039096, u = 0.0000027, unit = "1/°C" }}
B = {{ value = -6.0e-7, u = 1.1e-7, unit = "1/°C²" }}
RS = {{ value = 0.09999947, u = 0.00000010, unit = "kΩ" }}
r = {{ value = 1.0780057, u = 0.0000050 }}
"#
    ));
    let output = &result["outputs"]["theta"];
    assert_eq!(output["unit"], "°C");
    assert_near(output, "gum.value", 20.0232, 5e-5);
    assert_near(output, "gum.u", 0.0045, 5e-5);
    assert_near(output, "monte_carlo.mean", 20.0232, 1e-4);
    assert_near(output, "monte_carlo.u", 0.0045, 1e-4);
    assert_warns(&result, "the one nearest to 0 is taken");
}

#[test]
fn draws_without_a_root_are_refused_with_their_share() {
    let study = "model.equations = ['y^2 = a for y near 1']\ninputs.a.bounds = [-1, 3]";
    Sandbox::with_study(&format!("{FEW_DRAWS}{study}"))
        .assert_refused("budget study.toml", "% of the draws");
}
