//! A budget at several measurements, and along a sweep.

use crate::sandbox::*;

/// u(y) = √(0.01² + (0.01·V)²).
const METER: &str = "model.equations = ['y = V + offset']\n\
    propagation = { draws = 20_000, k = 2 }\n\
    inputs.V = { value = 1, u = '1 %', unit = 'V' }\n\
    inputs.offset = { value = 0, u = 0.01, unit = 'V' }\n";

fn expanded(voltage: f64) -> f64 {
    0.02 * voltage.hypot(1.0)
}

#[test]
fn a_sweep_gives_the_expanded_uncertainty_at_each_point() {
    for (sweep, values) in [
        ("from = 0, to = 10, points = 3", [0.0, 5.0, 10.0]),
        (
            "from = 1, to = 100, points = 3, logarithmic = true",
            [1.0, 10.0, 100.0],
        ),
        ("values = [3, -2, 7]", [3.0, -2.0, 7.0]),
    ] {
        let sandbox = Sandbox::with_study(&format!("{METER}sweep = {{ input = 'V', {sweep} }}"));
        let result = sandbox.json("budget study.toml --out .");
        assert_near(&result, "outputs.y.result.expanded", expanded(1.0), 1e-15);
        for (i, value) in values.into_iter().enumerate() {
            let point = at(&result, &format!("sweep.points.{i}"));
            assert_near(point, "at", value, 1e-12);
            assert_near(point, "outputs.y.result.expanded", expanded(value), 1e-12);
        }
        assert_eq!(sandbox.read("tables/sweep.csv").lines().count(), 4);
        assert!(sandbox.read("figures/sweep.svg").contains("V / V"));
    }
}

#[test]
fn each_measurement_has_its_budget_and_any_can_fail_the_check() {
    let sandbox = Sandbox::with_study(&format!(
        "{METER}limits.y.upper = 5\nmeasurements = [\
         {{ name = 'low', values.V = 2 }}, \
         {{ name = 'high', values.V = 8, inputs.offset.u = 0.06 }}]"
    ));
    let result = sandbox.json("budget study.toml --out .");
    assert_near(&result, "outputs.y.result.expanded", expanded(2.0), 1e-15);
    assert_near(
        &result,
        "measurements.1.outputs.y.result.expanded",
        0.2,
        1e-15,
    );
    assert!(sandbox.read("tables/measurements.csv").contains("REJECTED"));
    assert_eq!(
        sandbox
            .run("budget study.toml --check --json")
            .status
            .code(),
        Some(1)
    );
}

#[test]
fn a_fault_in_a_range_names_its_cause_and_its_point() {
    for (range, said) in [
        (
            "sweep = { input = 'W', from = 1, to = 2 }",
            "`W` is not an input",
        ),
        (
            "sweep = { input = 'V', from = 1, to = 1 }",
            "estimates that differ",
        ),
        (
            "sweep = { input = 'V', values = [] }",
            "estimates that differ",
        ),
        (
            "sweep = { input = 'V', from = 0, to = 1, logarithmic = true }",
            "above 0",
        ),
        (
            "sweep = { input = 'V', values = [1, -1] }",
            "at V = -1 V: `y` is NaN",
        ),
        ("measurements = [{ values.v = 2 }]", "did you mean `V`?"),
        ("measurements = [{ reference = 2 }]", "only an audit"),
    ] {
        let study = METER.replace("V + offset", "sqrt(V) + offset");
        Sandbox::with_study(&format!("{study}{range}")).assert_refused("budget study.toml", said);
    }
}
