use crate::sandbox::*;

/// One input of each kind that is drawn in its own way.
const MIXED: &str = r#"
model.equations = ["y = a*b + exp(c/4) + d + f + g + if(cover == \"crop\", 1, 0)"]
correlations = [{ between = ["a", "b"], r = 0.5 }]
propagation.draws = 262144

[inputs]
a = { value = 2, u = 0.3 }
b = { value = 1, half_width = 0.5 }
c = { value = 1, u = 0.5, pdf = "triangular" }
d = { observations = [1, 3, 2, 5, 4, 3, 2, 4], series = "s" }
f = { observations = [2, 3, 1, 4, 4, 2, 3, 3], series = "s" }
g = { samples = [0, 0.1, 0.5, 2, 0.3, 0.7, 0.2, 0.9, 1.1, 0.4, 0.6, 0.2] }
cover.pmf = { crop = 0.3, forest = 0.7 }
"#;

#[test]
fn sobol_draws_agree_with_plain_ones_and_have_the_smaller_error() {
    let sandbox = Sandbox::with_study(MIXED);
    let [plain, sobol] = ["plain", "sobol"].map(|kind| {
        at(
            &sandbox.json(&format!("budget study.toml --sampling {kind}")),
            "outputs.y.monte_carlo",
        )
        .clone()
    });
    for key in ["mean", "u", "interval.0", "interval.1"] {
        let [wide, narrow] =
            [&plain, &sobol].map(|found| number(found, &format!("standard_errors.{key}")));
        assert_near(&sobol, key, number(&plain, key), 4.0 * wide.hypot(narrow));
        let limit = if key == "mean" {
            wide / 10.0
        } else {
            1.2 * wide
        };
        assert!(narrow < limit, "{key}: {narrow} against {wide}");
    }
}

#[test]
fn the_error_of_sobol_draws_is_their_scatter_between_seeds() {
    let sandbox = Sandbox::with_study(
        "model.equations = ['y = a*b']\n\
         inputs = { a.bounds = [0, 1], b.bounds = [0, 1] }\n\
         propagation = { draws = 4096, sampling = 'sobol' }",
    );
    let score = |seed: u32| {
        let found = sandbox.json(&format!("budget study.toml --seed {seed}"));
        (number(&found, "outputs.y.monte_carlo.u") - 7f64.sqrt() / 12.0)
            / number(&found, "outputs.y.monte_carlo.standard_errors.u")
    };
    let spread = ((0..30).map(|seed| score(seed).powi(2)).sum::<f64>() / 30.0).sqrt();
    assert!((0.6..1.7).contains(&spread), "{spread}");
}

#[test]
fn measure_draws_until_u_physical_is_known_to_one_percent() {
    let sandbox = Sandbox::with_study(
        &SENSOR
            .replace("1.02*2*x + 0.5", "x^2")
            .replace("y/2 + noise", "sqrt(y) + noise")
            .replace("value = 20.0", "value = 7.0"),
    );
    sandbox.text("audit study.toml --out .");
    sandbox.write("t.csv", "x,u_x\n7,0.1\n4,1.5\n");
    let result = sandbox.json("measure model.mlgum t.csv");
    // For a normal x, the variance of x² is 4μ²u² + 2u⁴.
    for (row, (x, u)) in [(7.0, 0.1), (4.0, 1.5f64)].into_iter().enumerate() {
        let exact = (4.0 * x * x * u * u + 2.0 * u.powi(4)).sqrt();
        assert_near(
            &result,
            &format!("measurements.{row}.u_physical"),
            exact,
            0.01 * exact,
        );
    }
    assert_eq!(number(&result, "measurements.0.draws"), 0.0);
    let drawn = sandbox.json("measure model.mlgum t.csv --probe=false");
    assert_eq!(number(&drawn, "measurements.0.draws"), 256.0);
    assert!(number(&drawn, "measurements.1.draws") > 256.0);
}
