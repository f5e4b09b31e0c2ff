use crate::sandbox::*;
use serde_json::Value;

fn audit(study: &str) -> Value {
    Sandbox::with_study(study).json("audit study.toml")
}

/// The power plant with the given keys under `[model]` and `[training]`, and further sections.
fn plant(model: &str, training: &str, rest: &str) -> String {
    format!(
        r#"measurand.name = "PE"
calibration = {{ fraction = 0.3, level_width = 2 }}
propagation.draws = 10_000
inputs = {{ AT = {{ value = 27.17, u = 0.29 }}, V = 61.02, AP = 1011.4, RH = 65.32 }}
[model]
{model}
[training]
data = "builtin:ccpp"
{training}
{rest}"#
    )
}

#[test]
fn the_power_plant_experiment_meets_its_targets() {
    let study = include_str!("../../experiments/ccpp.toml");
    let result = audit(&format!("propagation.draws = 20_000\n{study}"));
    assert!(number(&result, "stages.1.calibration.rmse") <= 4.0);
    assert!(number(&result, "calibration.rmse") <= 3.3);
    assert!(
        number(&result, "stages.0.calibration.rmse") > number(&result, "stages.1.calibration.rmse")
    );
    assert_near(&result, "coverage.single.rate", 0.95, 0.02);
    assert!(number(&result, "coverage.of_mean.rate") < 0.5);
    assert_eq!(failed_checks(&result), ["negligible"]);
    let advice = at(&result, "stages.1.verdict.advice").to_string();
    assert!(advice.contains("hardly help") && advice.contains("lower with boosting"));
}

#[test]
fn the_bridge_experiment_runs_with_fewer_rows_and_its_conventional_model_agrees_with_the_paper() {
    let study = include_str!("../../experiments/wheatstone.toml")
        .replace("step = 1, instances = 100", "step = 10, instances = 20")
        .replace("epochs = 500", "epochs = 10")
        .replace("epochs = 100", "epochs = 10");
    let result = audit(&format!(
        "propagation.draws = 200_000\ntraining.learning_curve = false\n{study}"
    ));
    assert_near(&result, "measurement.conventional.estimate", 1106.0, 0.1);
    assert_near(&result, "measurement.conventional.u", 12.35, 0.06);
    assert!(
        number(&result, "stages.2.measurement.u_model")
            < number(&result, "stages.1.measurement.u_model") / 3.0
    );
}

#[test]
fn a_known_scatter_is_found_and_a_known_bias_removed() {
    let result = audit(SENSOR);
    assert_near(&result, "calibration.line.slope", 1.02, 1e-4);
    assert_near(&result, "measurement.estimate", 40.0, 0.004);
    assert_near(&result, "measurement.u_physical", 0.2, 0.002);
    assert_near(&result, "measurement.u_model", 0.02, 0.004);
    assert_near(&result, "measurement.u_model_of_mean", 0.002, 0.0004);
    assert_near(&result, "measurement.interval.1", 40.0 + 1.96 * 0.201, 0.01);
    assert_eq!(result["verdict"]["passed"], true);
}

#[test]
fn each_check_fails_on_its_own_fault() {
    let cases = [
        (SENSOR.replace("u = 0.1", "u = 0.01"), vec!["negligible"]),
        (
            SENSOR.replace("value = 20.0", "value = 60.0"),
            vec!["domain"],
        ),
        (
            SENSOR.replace("value = 20.0\nu = 0.1", "value = 48.0\nu = 10"),
            vec!["domain"],
        ),
        (
            format!("{SENSOR}[verdict]\ntarget = \"0.4 %\""),
            vec!["target"],
        ),
        (
            format!("{SENSOR}[verdict]\ntarget = \"0.6 %\"\nbias = 0.01"),
            vec![],
        ),
        (
            format!("{SENSOR}[verdict]\nbias = 0.01").replace("+ 0.5", "+ 0.05*sin(x)"),
            vec!["bias"],
        ),
        (
            format!("{SENSOR}[measurand]\nreference = 41"),
            vec!["compatible"],
        ),
        // Far smaller than u_physical, which the two models have in common.
        (
            format!("{SENSOR}[conventional]\nequations = [\"y = 2*x + 0.1\"]"),
            vec!["compatible"],
        ),
        (
            format!(
                "{SENSOR}[training]\nsimulate = {{ from = 10, to = 50, step = 1, instances = 9 }}"
            ),
            vec!["shift"],
        ),
        (
            SENSOR.replace("1.02*2*x + 0.5", "0*x + 50"),
            vec!["negligible", "slope"],
        ),
    ];
    for (study, failed) in cases {
        assert_eq!(failed_checks(&audit(&study)), failed, "{study}");
    }
}

#[test]
fn two_levels_calibrate_with_a_warning() {
    let result = audit(&SENSOR.replace("step = 5", "step = 60"));
    assert_near(&result, "measurement.estimate", 40.0, 0.01);
    assert_warns(&result, "only two reference values");
}

#[test]
fn calibrating_on_the_training_rows_fails_independence() {
    let study =
        plant("train = \"linear\"", "", "").replace("fraction = 0.3", "data = \"builtin:ccpp\"");
    assert_eq!(
        failed_checks(&audit(&study)),
        ["negligible", "independence"]
    );
}

#[test]
fn several_measurements_get_a_verdict_each() {
    let sandbox = Sandbox::with_study(&format!(
        "{SENSOR}[[measurements]]\nvalues.x = 30\n[[measurements]]\nname = \"fine\"\ninputs.x.half_width = 0.001"
    ));
    let result = sandbox.json("audit study.toml");
    assert_near(&result, "measurements.0.estimate", 60.0, 0.005);
    assert_near(
        &result,
        "measurements.1.u_physical",
        0.002 / 3f64.sqrt(),
        1e-5,
    );
    assert_eq!(
        ["measurements.0.passed", "measurements.1.passed", "passed"].map(|path| at(
            &result["verdict"],
            path
        )
        .clone()),
        [true, false, false]
    );
    assert_eq!(
        sandbox.run("audit study.toml --json --check").status.code(),
        Some(1)
    );
}

#[test]
fn one_seed_gives_one_result_at_any_thread_count() {
    let sandbox = Sandbox::with_study(&plant(
        "train = \"mlp\"\nmembers = 3",
        "epochs = 2\nfolds = 2",
        "[search]\nwidth = [8, 16]",
    ));
    let result = sandbox.json("audit study.toml --threads 1");
    assert_eq!(result, sandbox.json("audit study.toml --threads 5"));
    assert_ne!(
        result["measurement"],
        sandbox.json("audit study.toml --seed 2")["measurement"]
    );
    assert!((0.01..3.0).contains(&number(&result, "measurement.u_epistemic")));
}

#[test]
fn table_1_of_the_paper_is_a_grid_of_144_that_halving_narrows() {
    let search = "[search]\nlayers = [1, 2, 3, 4]\nwidth = [10, 20, 50, 100]\nlearning_rate = [1e-2, 1e-3, 1e-4]\nbatch_size = [32, 64, 100]\nhalving = true";
    let result = audit(&plant(
        "train = \"mlp\"",
        "rows = 500\nepochs = 100\nlearning_curve = false",
        search,
    ));
    let candidates = at(&result, "identification.candidates").as_array().unwrap();
    let with_effort = |least: f64| {
        candidates
            .iter()
            .filter(|candidate| number(candidate, "effort") >= least)
            .count()
    };
    assert_eq!(
        [0.0, 0.03, 0.1, 0.3, 1.0].map(with_effort),
        [144, 48, 16, 6, 2]
    );
    assert!(number(&candidates[0], "mse") <= number(&candidates[1], "mse"));
}

#[test]
fn a_random_search_draws_from_ranges_and_survives_a_diverging_candidate() {
    let result = audit(&plant(
        "train = \"mlp\"",
        "epochs = 2",
        "[search]\ntrials = 6\nlearning_rate = [{ from = 1e-3, to = 1e-2 }, 1e6]",
    ));
    assert!((1e-3..=1e-2).contains(&number(
        &result,
        "identification.candidates.0.settings.learning_rate"
    )));
    assert!(
        at(&result, "identification.candidates.5.failure")
            .as_str()
            .unwrap()
            .contains("diverged")
    );
}

#[test]
fn patience_ends_a_run_early() {
    let result = audit(&plant(
        "train = \"mlp\"",
        "rows = 100\nepochs = 2000\npatience = 10\nlearning_curve = false",
        "",
    ));
    let history = at(&result, "identification.history").as_array().unwrap();
    assert!(number(&history[history.len() - 1], "epoch") < 1000.0);
}

#[test]
fn a_model_that_lacks_only_rows_has_a_falling_learning_curve() {
    let study = r#"
model = { train = "mlp", inputs = ["a", "b", "c"], hidden = [32, 32] }
measurand.name = "y"
simulation = { equations = ["c = y + sin(3*a)*b"], draws = { a.bounds = [-1, 1], b.bounds = [-1, 1] } }
training = { simulate = { from = 0, to = 4, step = 0.1, instances = 5 }, epochs = 1000 }
calibration.simulate = { from = 0, to = 4, step = 0.5, instances = 30 }
inputs = { a = 0, b = 0, c = { value = 2, u = 0.01 } }
propagation.draws = 10_000
"#;
    let result = audit(study);
    assert_eq!(at(&result, "learning_curve.falling"), true);
    assert!(
        at(&result, "verdict.advice")
            .to_string()
            .contains("More training rows will help")
    );
}

#[test]
fn bad_studies_are_refused_with_their_place() {
    for (study, said) in [
        (
            SENSOR.replace("u = 0.1", "halfwidth = 0.1"),
            "study.toml:14: input `x` has `halfwidth`; did you mean `half_width`?",
        ),
        (
            SENSOR.replace("u = 0.1", "u = 0,1"),
            "study.toml:14: this is not valid TOML",
        ),
        (
            SENSOR.replace("[inputs.x]", "[inputs.xx]"),
            "study.toml:12: `xx` is not an input of the model; did you mean `x`?",
        ),
        (
            SENSOR.replace("step = 5", "step = 100"),
            "every reference is the same",
        ),
        (
            SENSOR.replace("step = 5, instances = 100", "step = 60, instances = 2"),
            "a calibration needs 6, and has 4 rows",
        ),
        (
            SENSOR.replace("1.02*2*x", "sqrt(x - 7)"),
            "line 1: the model returns NaN or infinity here, and for 100 rows in all",
        ),
        (
            SENSOR.replace("[model]", "[model]\nlayers = 2"),
            "study.toml:3: [model] has `layers`, which only a model with `train` has",
        ),
        (
            plant("train = \"mlp\"", "learning_rate = 1e5", ""),
            "training diverged",
        ),
        (
            plant("train = \"mlp\"\ninputs = [\"AT\", \"wind\"]", "", ""),
            "no column `wind`; the columns are `AT`, `V`",
        ),
    ] {
        Sandbox::with_study(&study).assert_refused("audit study.toml", said);
    }
}

#[test]
fn a_constant_input_and_a_logarithm_of_zero_are_refused() {
    let study = "model = { train = \"mlp\", inputs = [\"a\", \"b\"] }\nmeasurand.name = \"y\"\ntraining.data = \"t.csv\"\ncalibration.fraction = 0.5";
    let sandbox = Sandbox::with_study(study);
    sandbox.write(
        "t.csv",
        (0..200).fold("a,b,y\n".to_string(), |text, i| {
            text + &format!("{},7,{}\n", i % 9, i % 4)
        }),
    );
    sandbox.assert_refused("audit study.toml", "t.csv: `b` is constant (7)");
    sandbox.write(
        "study.toml",
        study.replace("\"b\"]", "], logarithmic = [\"a\"]"),
    );
    sandbox.assert_refused("audit study.toml", "`a` is 0, which has no logarithm");
}
