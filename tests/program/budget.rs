use crate::sandbox::*;

fn of(equation: &str, rest: &str) -> String {
    format!("model.equations = ['{equation}']\n{rest}")
}

#[test]
fn the_lamp_budget_has_the_published_figures_in_every_export() {
    let sandbox = Sandbox::with_study(include_str!("../../experiments/lamp.toml"));
    let summary = sandbox.text("budget study.toml --out .");
    assert!(
        summary.contains("(1.63 %)") && summary.contains("(3.3 %)"),
        "{summary}"
    );
    assert!(sandbox.read("tables/budget.md").contains(
        "| K\\_current | B | systematic | 0.99 % | rectangular | √3 | 0.0057 | ∞ | 0.318 | 0.0018 \
         | 0.572 | 12.2 |"
    ));
    assert!(
        sandbox
            .read("tables/budget.tex")
            .contains("K\\_current & B & systematic & 0.99 \\% & rectangular & $\\surd${}3 &")
    );
    assert!(
        sandbox
            .read("tables/budget.csv")
            .contains("K_current,B,systematic,0.99 %,rectangular,1.7320508075688772,")
    );
    assert!(
        sandbox
            .read("figures/tree.svg")
            .contains("K_uniformity: 28.1 %")
    );
}

#[test]
fn a_failed_validation_says_by_how_much_it_failed() {
    // The 95 % interval ends at 0.95, and first order's at 1.96/√3 = 1.1316.
    let result = budget(&of("y = a", "inputs.a = { value = 0, half_width = 1 }"));
    assert_warns(&result, "is 0.18");
    assert_warns(&result, "the numerical tolerance is 0.005 ");
}

#[test]
fn the_other_experiments_agree_with_their_slides_and_closed_forms() {
    assert_near(
        &budget(include_str!("../../experiments/light-minus-dark.toml")),
        "outputs.S.gum.u",
        0.162,
        0.0005,
    );

    // The slides' rule for independent inputs: absolute for the difference, relative for the ratio.
    let result =
        budget(&include_str!("../../experiments/reflectance.toml").replace("shared =", "name ="));
    let [lt, li, es, rho] = [0, 1, 2, 3].map(|i| number(&result, &format!("inputs.{i}.u")));
    let lw = 8.4 - 0.028 * 52.0;
    let u_lw = lt.hypot((52.0 * rho).hypot(0.028 * li));
    assert_near(
        &result,
        "outputs.Rrs.gum.u",
        lw / 1250.0 * (u_lw / lw).hypot(es / 1250.0),
        1e-15,
    );

    let result = budget(include_str!("../../experiments/apex.toml"));
    assert_near(
        &result,
        "outputs.L_scene.gum.value",
        48.0 / 12_000.0 * 50_000.0 * 0.5 / 8000.0 * 3590.0,
        1e-9,
    );
    assert_near(
        &result,
        "outputs.L_scene.monte_carlo.u",
        number(&result, "outputs.L_scene.gum.u"),
        0.002,
    );
}

#[test]
fn averaging_reduces_only_the_random_part() {
    let result = budget(&of(
        "y = x",
        "inputs.x = { value = 1, components = [{ u = 3 }, { u = 8, effect = 'random' }] }\n\
         propagation.repeats = 4",
    ));
    for (path, u) in [
        ("u_random", 8.0),
        ("u_systematic", 3.0),
        ("averaged.0.u", 5.0),
    ] {
        assert_near(&result["outputs"]["y"]["budget"], path, u, 1e-12);
    }
}

#[test]
fn a_nominal_input_gives_the_moments_of_a_mixture() {
    let result = budget(&of(
        "z = if(cover == \"crop\", a, 2*a + 10)",
        "inputs.cover.pmf = { crop = 0.25, forest = 0.75, water = 0 }\n\
         inputs.a = { value = 2, u = 1 }",
    ));
    let variance: f64 = 0.25 + 0.75 * 4.0 + 0.25 * 0.75 * 144.0;
    assert_near(&result, "outputs.z.gum.value", 11.0, 1e-12);
    assert_near(&result, "outputs.z.gum.u", variance.sqrt(), 1e-12);
    assert_near(&result, "outputs.z.monte_carlo.u", variance.sqrt(), 0.02);
    assert_near(
        &result,
        "outputs.z.budget.components.0.share",
        27.0 / variance,
        1e-12,
    );
}

#[test]
fn monte_carlo_answers_where_there_is_no_derivative() {
    let sandbox = Sandbox::with_study(&of("y = abs(x)", "inputs.x = { value = 0, u = 1 }"));
    let result = sandbox.json("budget study.toml");
    assert!(at(&result, "outputs.y.gum.u").is_null());
    assert_near(
        &result,
        "outputs.y.monte_carlo.mean",
        (2.0 / std::f64::consts::PI).sqrt(),
        0.002,
    );
    assert_warns(&result, "no derivative with respect to `x`");
    assert!(
        sandbox
            .text("budget study.toml")
            .starts_with("y = 0.80, u = 0.60")
    );
}

#[test]
fn doubtful_results_warn() {
    assert_warns(
        &budget(&of("y = 1/x", "inputs.x = { value = 1, u = 0.5 }")),
        "extreme draws",
    );
    assert_warns(
        &budget(&of(
            "y = x",
            "inputs.x = { value = 1, u = 9.9 }\npropagation.draws = 100_000",
        )),
        "too few to tell",
    );
    assert_warns(
        &budget(&of("y = a", "inputs = { a = 1, b = 2 }")),
        "no output depends on the input `b`",
    );
    let correlated = "inputs = { a = { value = 1, u = 1, dof = 5 }, b = { value = 1, u = 1 } }\n\
                      correlations = [{ between = ['a', 'b'], r = 0.5 }]";
    assert_warns(&budget(&of("y = a + b", correlated)), "Welch-Satterthwaite");
}

#[test]
fn draws_outside_the_domain_are_refused_unless_dropped_knowingly() {
    let study = of("y = sqrt(x)", "inputs.x.bounds = [-1, 3]\n");
    Sandbox::with_study(&study).assert_refused("budget study.toml", "% of the draws");
    let result = budget(&format!("{study}propagation.drop_undefined = true"));
    assert_near(
        &result,
        "outputs.y.monte_carlo.dropped_draws",
        250_000.0,
        2000.0,
    );
    assert_near(
        &result,
        "outputs.y.monte_carlo.mean",
        2.0 / 3f64.sqrt(),
        0.002,
    );
    assert_warns(&result, "left out");
}

#[test]
fn impossible_and_redundant_correlations_are_refused() {
    let inputs = "inputs = { a = { value = 0, u = 1 }, b = { value = 0, u = 1 }, \
                  c = { value = 0, u = 1 }, exact = 1 }";
    let study = |correlations| {
        of(
            "y = a + b + c + exact",
            &format!("{inputs}\ncorrelations = [{correlations}]"),
        )
    };
    for (correlations, said) in [
        (
            "{ between = ['a', 'b', 'c'], r = -0.6 }",
            "study.toml:3: the correlations among `a`, `b`, `c` are impossible",
        ),
        ("{ between = ['a', 'b'], r = 1.2 }", "from -1 to 1"),
        (
            "{ between = ['a', 'b'], r = 0.2 }, { between = ['b', 'a'], r = 0.3 }",
            "stated twice",
        ),
        (
            "{ between = ['a', 'exact'], r = 0.2 }",
            "cannot be correlated",
        ),
    ] {
        Sandbox::with_study(&study(correlations)).assert_refused("budget study.toml", said);
    }
    assert_near(
        &budget(&study("{ between = ['a', 'b', 'c'], r = -0.5 }")),
        "outputs.y.monte_carlo.u",
        0.0,
        1e-7,
    );
}

#[test]
fn a_guard_band_turns_acceptance_into_rejection_and_check_gates_on_it() {
    let study = of(
        "y = x",
        "inputs.x = { value = 9.85, u = 0.1 }\n[limits.y]\nupper = 10\n",
    );
    assert!(
        Sandbox::with_study(&study)
            .run("budget study.toml --json --check")
            .status
            .success()
    );
    let guarded = Sandbox::with_study(&format!("{study}guard_factor = 1"));
    assert_eq!(
        guarded
            .run("budget study.toml --json --check")
            .status
            .code(),
        Some(1)
    );
    let result = guarded.json("budget study.toml");
    assert_near(
        &result,
        "outputs.y.conformity.acceptance_interval.1",
        9.8,
        1e-3,
    );
    assert_near(&result, "outputs.y.conformity.specific_risk", 0.9332, 0.001);
}

#[test]
fn adaptive_draws_do_not_depend_on_the_threads() {
    let sandbox = Sandbox::with_study(include_str!("../../experiments/reflectance.toml"));
    assert_eq!(
        sandbox.json("budget study.toml --threads 1"),
        sandbox.json("budget study.toml --threads 3")
    );
}

#[test]
fn a_learned_step_brings_its_correction_and_its_own_uncertainty() {
    let sandbox = Sandbox::with_study(&of(
        "z = 3*sensor(v/10)",
        "models.sensor.study = 'sensor.toml'\ninputs.v = { value = 200, u = 0.1 }",
    ));
    let trained = SENSOR.replace(
        "equations = [\"y = 1.02*2*x + 0.5\"]",
        "train = 'linear'\n\
         [measurand]\n\
         name = 'y'\n\
         [training]\n\
         simulate = { from = 10, to = 100, step = 1, instances = 3 }",
    );
    sandbox.write("sensor.toml", trained);
    let u_model = number(&sandbox.json("audit sensor.toml"), "measurement.u_model");
    let result = sandbox.json("budget study.toml");
    assert_near(&result, "outputs.z.gum.value", 120.0, 0.01);
    assert_near(
        &result,
        "outputs.z.budget.components.0.sensitivity",
        0.6,
        1e-4,
    );
    assert_near(&result, "outputs.z.gum.u", 3.0 * u_model.hypot(0.02), 1e-4);
    assert_near(
        &sandbox.json("budget sensor.toml"),
        "outputs.y.gum.u",
        u_model.hypot(0.2),
        1e-4,
    );

    sandbox.write(
        "study.toml",
        sandbox.read("study.toml").replace("200", "900"),
    );
    assert_warns(
        &sandbox.json("budget study.toml"),
        "outside its calibrated domain",
    );
}

#[test]
fn agreeing_intervals_do_not_hide_rare_large_deviations() {
    for equation in ["y = max(x - 2.1, 0)", "y = x + 1000*(x > 3)"] {
        let result = budget(&of(equation, "inputs.x = { value = 0, u = 1 }"));
        assert_eq!(at(&result, "outputs.y.result.method"), "monte_carlo");
        assert_warns(&result, "use the Monte Carlo result");
    }
}

#[test]
fn statements_that_cannot_be_honoured_are_refused() {
    let parts = "inputs.a = { value = 0, components = [{ name = 'p', u = 1 }, \
                 { name = 'q', u = 1 }] }\n\
                 inputs.b = { value = 0, u = 1 }";
    for (rest, said) in [
        (
            format!(
                "{parts}\n\
                 correlations = [{{ between = ['a.p', 'a.q'], r = 1 }}, \
                 {{ between = ['a', 'b'], r = 0.5 }}]"
            ),
            "is ambiguous",
        ),
        (
            "inputs = { a = { value = 4.3e14, u = 0.005 }, b = 0 }".into(),
            "deviation from a nominal value",
        ),
        (
            "inputs = { a = { value = 17, components = [{ bounds = [16.40, 16.92] }] }, b = 0 }"
                .into(),
            "hold neither",
        ),
    ] {
        Sandbox::with_study(&of("y = a - b", &rest)).assert_refused("budget study.toml", said);
    }
}
