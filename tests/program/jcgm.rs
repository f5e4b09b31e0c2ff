//! The worked examples of JCGM 100, 101, 102 and 106, against the values printed there.

use crate::sandbox::*;

/// `scale` is a nanometre in the unit of length.
fn end_gauge(scale: f64) {
    let result = budget(&format!(
        r#"
model.equations = ["l = ls + d - ls*(δα*θ + α*δθ)"]
propagation.coverage = 0.99
[inputs]
ls = {{ value = {:e}, expanded = {:e}, k = 3, dof = 18 }}
d.value = {:e}
d.components = [
    {{ s = {:e}, n = 5, dof = 24 }},
    {{ expanded = {:e}, coverage = 0.95, dof = 5 }},
    {{ expanded = {:e}, k = 3, dof = 8 }},
]
"α" = {{ value = 11.5e-6, half_width = 2e-6 }}
"θ" = {{ value = -0.1, components = [{{ u = 0.2 }}, {{ half_width = 0.5, pdf = "arcsine" }}] }}
"δα" = {{ value = 0, half_width = 1e-6, dof = 50 }}
"δθ" = {{ value = 0, half_width = 0.05, dof = 2 }}
"#,
        50_000_623.0 * scale,
        75.0 * scale,
        215.0 * scale,
        13.0 * scale,
        10.0 * scale,
        20.0 * scale
    ));
    assert_near(
        &result,
        "outputs.l.gum.value",
        50_000_838.0 * scale,
        1e-3 * scale,
    );
    assert_near(&result, "outputs.l.gum.u", 32.0 * scale, 0.5 * scale);
    assert_near(&result, "outputs.l.gum.dof", 16.7, 0.1);
    // H.1.6 truncates the degrees of freedom to 16 and has 2.92; we keep the fraction.
    assert_near(&result, "outputs.l.gum.k", 2.90, 0.005);
    // H.1.7: the second-order terms raise u from 32 nm to 34 nm.
    let second_order = number(&result, "outputs.l.gum.u").powi(2)
        + number(&result, "outputs.l.budget.higher_order.variance");
    assert_eq!((second_order.sqrt() / scale).round(), 34.0);
}

#[test]
fn jcgm100_h1_end_gauge_in_nanometres() {
    end_gauge(1.0);
}

#[test]
fn jcgm100_h1_end_gauge_in_metres() {
    end_gauge(1e-9);
}

#[test]
fn jcgm100_h2_resistance_and_reactance() {
    let result = budget(
        r#"
model = { equations = ["Z = V/I", "R = Z*cos(phi)", "X = Z*sin(phi)"], outputs = ["R", "X", "Z"] }
[inputs]
V = { observations = [5.007, 4.994, 5.005, 4.990, 4.999], series = "H.2" }
I = { observations = [19.663e-3, 19.639e-3, 19.640e-3, 19.685e-3, 19.678e-3], series = "H.2" }
phi = { observations = [1.0456, 1.0438, 1.0468, 1.0428, 1.0433], series = "H.2" }
"#,
    );
    for (name, value, u, other, r) in [
        ("R", 127.732, 0.071, "X", -0.588),
        ("X", 219.847, 0.295, "Z", 0.993),
        ("Z", 254.260, 0.236, "R", -0.485),
    ] {
        let output = &result["outputs"][name];
        assert_near(output, "gum.value", value, 0.0005);
        assert_near(output, "gum.u", u, 0.001);
        assert_near(output, "gum.dof", 4.0, 1e-9);
        assert_near(output, &format!("gum.correlation.{other}"), r, 0.0005);
        // A linear function of a multivariate t is a t with the same degrees of freedom.
        assert_near(
            output,
            "monte_carlo.interval.1",
            value + 2.776 * u,
            0.03 * u,
        );
    }
    for (pair, r) in [-0.36, 0.86, -0.65].into_iter().enumerate() {
        assert_near(&result, &format!("input_correlations.{pair}.r"), r, 0.005);
    }
    assert_eq!(at(&result, "region.gum.rank"), 2);
}

#[test]
fn jcgm101_9_2_additive_model() {
    for (pdf, u_last, u, reach, tolerance, validated) in [
        ("normal", 1, 2.0, 3.92, 0.02, true),
        ("rectangular", 1, 2.0, 3.88, 0.02, true),
        ("rectangular", 10, 10.15, 17.0, 0.05, false),
    ] {
        let inputs: String = [("a", 1), ("b", 1), ("c", 1), ("d", u_last)]
            .iter()
            .map(|(name, u)| format!("inputs.{name} = {{ value = 0, u = {u}, pdf = \"{pdf}\" }}\n"))
            .collect();
        let result = budget(&format!(
            "model.equations = [\"y = a + b + c + d\"]\npropagation.draws = \"adaptive\"\n{inputs}"
        ));
        assert_near(&result, "outputs.y.monte_carlo.u", u, tolerance);
        assert_near(
            &result,
            "outputs.y.monte_carlo.interval.0",
            -reach,
            2.0 * tolerance,
        );
        assert_near(&result, "outputs.y.gum.expanded", 1.96 * u, 0.01);
        assert_eq!(
            at(&result, "outputs.y.gum_validated"),
            validated,
            "{pdf} {u_last}"
        );
    }
}

#[test]
fn jcgm101_9_3_mass_calibration() {
    let result = budget(
        r#"
model.equations = ["dm = (m + δm)*(1 + (air - 1.2)*(1/weight - 1/standard)) - 100000"]
propagation.digits = 1
[inputs]
m = { value = 100000, u = 0.050 }
"δm" = { value = 1.234, u = 0.020 }
air = { bounds = [1.1, 1.3] }
weight = { bounds = [7000, 9000] }
standard = { bounds = [7950, 8050] }
"#,
    );
    let output = &result["outputs"]["dm"];
    assert_near(output, "gum.u", 0.0539, 0.00005);
    assert_near(output, "monte_carlo.mean", 1.2341, 0.0005);
    assert_near(output, "monte_carlo.u", 0.0754, 0.0005);
    assert_near(output, "monte_carlo.shortest_interval.0", 1.0834, 0.005);
    assert_near(output, "monte_carlo.shortest_interval.1", 1.3825, 0.005);
    assert_near(output, "validation.tolerance", 0.005, 1e-12);
    assert_eq!(output["gum_validated"], false);
    assert_eq!(at(output, "result.method"), "monte_carlo");
}

#[test]
fn jcgm101_9_4_comparison_loss() {
    // Tables 8 and 9, in millionths: x₁, r, first-order u, and the estimate, u and upper end.
    for (x, r, first_order, mean, u, upper) in [
        (0.0, 0.0, 0.0, 50.0, 50.0, 150.0),
        (0.010, 0.0, 100.0, 150.0, 112.0, 367.0),
        (0.050, 0.0, 500.0, 2550.0, 502.0, 3543.0),
        (0.0, 0.9, 0.0, 50.0, 67.0, 185.0),
        (0.010, 0.9, 100.0, 150.0, 121.0, 398.0),
        (0.050, 0.9, 500.0, 2550.0, 505.0, 3555.0),
    ] {
        let result = budget(&format!(
            "model.equations = [\"y = 1e6*(a^2 + b^2)\"]\n\
             inputs = {{ a = {{ value = {x:?}, u = 0.005 }}, b = {{ value = 0, u = 0.005 }} }}\n\
             correlations = [{{ between = [\"a\", \"b\"], r = {r:?} }}]"
        ));
        assert_near(&result, "outputs.y.gum.u", first_order, 1e-9);
        assert_near(&result, "outputs.y.monte_carlo.mean", mean, 0.005 * u);
        assert_near(&result, "outputs.y.monte_carlo.u", u, 0.01 * u);
        assert_near(
            &result,
            "outputs.y.monte_carlo.shortest_interval.1",
            upper,
            0.05 * u,
        );
        assert_eq!(at(&result, "outputs.y.gum_validated"), false);
    }
}

#[test]
fn jcgm102_9_2_additive_model_with_two_outputs() {
    let result = budget(
        "model = { equations = [\"p = a + c\", \"q = b + c\"], outputs = [\"p\", \"q\"] }\n\
         inputs = { a = { value = 0, u = 1 }, b = { value = 0, u = 1 }, c = { value = 0, u = 1 } }",
    );
    for (path, value) in [
        ("gum.covariance.0.0", 2.0),
        ("monte_carlo.correlation.0.1", 0.5),
        ("gum.ellipsoid_factor", 2.45),
        ("gum.box_factor", 2.24),
        ("monte_carlo.ellipsoid_factor", 2.45),
        ("monte_carlo.box_factor", 2.21),
    ] {
        assert_near(&result["region"], path, value, 0.008);
    }
}

#[test]
fn jcgm106_7_3_and_7_4_conformance_probabilities() {
    for (value, u, limits, probability) in [
        (-5.47, 0.05, "upper = -5.40", 0.92),
        (509.7, 8.6, "lower = 490", 0.99),
        (13.6, 1.8, "lower = 12.5, upper = 16.3", 0.66),
    ] {
        let result = budget(&format!(
            "model.equations = [\"y = x\"]\n\
             inputs.x = {{ value = {value}, u = {u} }}\n\
             limits.y = {{ {limits} }}"
        ));
        assert_near(
            &result,
            "outputs.y.conformance_probability",
            probability,
            0.005,
        );
        assert_near(
            &result,
            "outputs.y.conformity.probability_first_order",
            probability,
            0.005,
        );
    }
}
