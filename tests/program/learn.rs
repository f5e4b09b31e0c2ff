//! The kinds of regressor as a study asks for them: `auto`, spectra, the search and the advice.

use crate::sandbox::*;
use serde_json::Value;

const BANDS: usize = 40;

/// A study of `rows.csv`, whose measurand is y.
fn study(model: &str, rest: &str) -> String {
    format!(
        "measurand.name = 'y'\ntraining.data = 'rows.csv'\ncalibration = {{ fraction = 0.3, \
         correction = 'none' }}\npropagation.draws = 20_000\n{rest}\n[model]\n{model}\n"
    )
}

/// Two inputs from −1 to 1, and a law of them with a noise of 0.05.
fn instrument(law: fn(f64, f64) -> f64, model: &str, rest: &str) -> Sandbox {
    let inputs = "inputs = { a = { value = 0.4, u = 0.01 }, b = { value = 0.3, u = 0.01 } }";
    let sandbox = Sandbox::with_study(&study(model, &format!("{inputs}\n{rest}")));
    let noise = normal(200, 1);
    let row = |row: usize| {
        let a = scatter(row);
        let b = 2.0 * (row as f64 * std::f64::consts::SQRT_2).fract() - 1.0;
        format!("{a},{b},{}", law(a, b) + 0.05 * noise[row])
    };
    sandbox.write("rows.csv", csv("a,b,y", 200, row));
    sandbox
}

fn wave(a: f64, b: f64) -> f64 {
    (5.0 * a).sin() + b
}

fn stairs(a: f64, b: f64) -> f64 {
    2.0 * f64::from(a > 0.0) + f64::from(b > 0.0)
}

/// A peak of height y beside another, seen through a gain and an offset that vary between rows.
fn spectrum(y: f64, gain: f64, offset: f64) -> Vec<f64> {
    let peak = |band: usize, centre: f64| (-((band as f64 - centre) / 4.0).powi(2)).exp();
    let band = |band| offset + gain * (y * peak(band, 12.0) + 3.0 * peak(band, 27.0));
    (0..BANDS).map(band).collect()
}

fn spectrometer(model: &str, rest: &str) -> Sandbox {
    let names: Vec<_> = (0..BANDS).map(|band| format!("w{band}")).collect();
    let sandbox = Sandbox::with_study(&study(&format!("inputs = {names:?}\n{model}"), rest));
    let z = normal(60 * (BANDS + 2), 2);
    let row = |row: usize| {
        let z = &z[row * (BANDS + 2)..];
        let y = 1.0 + 0.3 * scatter(row);
        let bands = spectrum(y, 1.0 + 0.2 * z[0], z[1]).into_iter().zip(&z[2..]);
        let cells: String = bands.map(|(x, z)| format!("{},", x + 0.002 * z)).collect();
        format!("{cells}{y}")
    };
    sandbox.write("rows.csv", csv(&format!("{},y", names.join(",")), 60, row));
    sandbox
}

fn text<'a>(result: &'a Value, path: &str) -> &'a str {
    at(result, path).as_str().unwrap()
}

#[test]
fn auto_takes_a_smooth_model_for_a_smooth_law_and_propagates_its_slopes() {
    let sandbox = instrument(wave, "train = 'auto'", "");
    let result = sandbox.json("audit study.toml --threads 1");
    assert_eq!(result, sandbox.json("audit study.toml --threads 3"));
    assert_eq!(at(&result, "identification.choice.smooth"), true);
    assert!(number(&result, "calibration.rmse") < 0.07);
    let u_physical = 0.01 * (5.0 * 2f64.cos()).hypot(1.0);
    assert_near(
        &result,
        "measurement.u_physical",
        u_physical,
        0.15 * u_physical,
    );
    assert!(
        result["verdict"]["advice"]
            .to_string()
            .contains("None of the models that were tried")
    );
}

#[test]
fn auto_takes_trees_for_steps_unless_smooth_is_set() {
    let result = instrument(stairs, "train = 'auto'", "").json("audit study.toml");
    assert_eq!(at(&result, "identification.choice.smooth"), false);
    assert_warns(&result, "step function");
    let result = instrument(stairs, "train = 'auto'\nsmooth = true", "").json("audit study.toml");
    assert_eq!(at(&result, "identification.choice.smooth"), true);
    let candidates = at(&result, "identification.candidates").to_string();
    assert!(!candidates.contains("tree"), "{candidates}");
}

#[test]
fn rows_with_gaps_train_and_are_measured() {
    for kind in ["auto", "boosting"] {
        let sandbox = instrument(wave, &format!("train = '{kind}'"), "");
        let row = |row: usize| {
            let a = scatter(row);
            let b = (row as f64).sin();
            match row % 5 {
                0 => format!("{a},,{}", a + 0.1 * b),
                _ => format!("{a},{b},{}", a + 0.1 * b),
            }
        };
        sandbox.write("rows.csv", csv("a,b,y", 150, row));
        let result = sandbox.json("audit study.toml --out o");
        assert_near(&result, "identification.rows", 105.0, 0.0);
        sandbox.write("new.csv", "a,b\n0.5,\n");
        let measured = sandbox.json("measure o/model.mlgum new.csv");
        assert_near(&measured, "measurements.0.estimate", 0.5, 0.15);
    }
}

#[test]
fn auto_finds_a_spectrum_and_the_treatment_that_it_needs() {
    let result = spectrometer("train = 'auto'", "").json("audit study.toml");
    assert!(
        text(&result, "model").contains("SNV"),
        "{}",
        result["model"]
    );
    let plain = spectrometer("train = 'pls'", "").json("audit study.toml");
    assert!(number(&result, "calibration.rmse") < 0.2 * number(&plain, "calibration.rmse"));
}

#[test]
fn the_library_builds_the_same_study_and_lists_its_candidates() {
    use mlgum::settings::*;
    let sandbox = spectrometer(
        "train = 'pls'\npreprocess = 'snv'",
        "search.components = [1, 3]",
    );
    let names: Vec<_> = (0..BANDS).map(|band| format!("w{band}")).collect();
    let model = ModelSource::train(Learner::Pls).inputs(&names);
    let study = mlgum::Study::builder()
        .model(model.preprocess(Preprocess::Snv))
        .measurand("y")
        .search(Search::grid().components(&[1, 3]))
        .training(Training::data(mlgum::Table::file(sandbox.path("rows.csv"))))
        .calibration(CalibrationRows::fraction(0.3));
    let report = mlgum::audit(&study.build().unwrap(), &mlgum::Options::default()).unwrap();
    let best = &report.audit().unwrap().candidates[0];
    let expected = sandbox.json("audit study.toml");
    assert_eq!(best.model, text(&expected, "model"));
    assert_near(
        &expected,
        "identification.rmse",
        best.errors.as_ref().unwrap().rmse,
        0.0,
    );
}

#[test]
fn a_gain_that_all_bands_share_cancels_in_snv() {
    let u_physical = |preprocess: &str| {
        let input =
            |(band, x)| format!("inputs.w{band} = {{ value = {x}, u = '1 %', shared = 'gain' }}\n");
        let inputs: String = spectrum(1.0, 1.0, 0.5)
            .into_iter()
            .enumerate()
            .map(input)
            .collect();
        let model = format!("train = 'pls'\ncomponents = 1\npreprocess = '{preprocess}'");
        let result = spectrometer(&model, &inputs).json("audit study.toml");
        number(&result, "measurement.u_physical")
    };
    assert!(u_physical("snv+savgol") < 1e-12);
    assert!(u_physical("savgol") > 1e-5);
}

#[test]
fn each_kind_is_searched_saved_and_measured_with() {
    for (kind, search) in [
        ("ridge", "penalty = [0.1, 1000]"),
        ("pls", "components = [1, 2]"),
        ("boosting", "trees = 40\nlearning_rate = [0.01, 0.3]"),
        ("forest", "trees = 10\nmin_leaf = [1, 30]"),
        ("gp", "kernel = ['matern', 'rbf']"),
    ] {
        let rest = format!("training.learning_curve = false\n[search]\n{search}");
        let sandbox = instrument(wave, &format!("train = '{kind}'"), &rest);
        let audit = sandbox.json("audit study.toml --out o");
        let errors = [0, 1].map(|i| number(&audit, &format!("identification.candidates.{i}.rmse")));
        assert!(errors[0] < errors[1], "{kind}");
        assert_eq!(audit["calibration"]["model_sd"].is_null(), kind != "gp");
        sandbox.write("new.csv", "a,b\n0.4,0.3\n");
        let measured = sandbox.json("measure o/model.mlgum new.csv");
        for figure in ["estimate", "u_model"] {
            let audited = number(&audit, &format!("measurement.{figure}"));
            assert_near(
                &measured,
                &format!("measurements.0.{figure}"),
                audited,
                0.01,
            );
        }
    }
}

#[test]
fn another_model_is_advised_only_if_it_was_tried_and_did_better() {
    let advice = |law, rest| {
        let result = instrument(law, "train = 'linear'", rest).json("audit study.toml");
        result["verdict"]["advice"].to_string()
    };
    assert!(advice(wave, "").contains("lower with Gaussian process"));
    assert!(advice(|a, b| a + b, "").contains("None of the models that were tried"));
    let untried = advice(wave, "training.learning_curve = false");
    assert!(!untried.contains("tried") && !untried.contains("kind of model"));
}

#[test]
fn settings_that_cannot_work_are_refused_with_their_remedy() {
    for (model, rest, said) in [
        ("train = 'pls'\ncomponents = 100", "", "lower `components`"),
        (
            "train = 'pls'\nsmooth = true",
            "",
            "only `train = \"auto\"` has",
        ),
        (
            "train = 'auto'",
            "search.components = [1]",
            "`auto` makes its own comparison",
        ),
        (
            "train = 'pls'\nsavgol_window = 5",
            "",
            "goes with `preprocess = \"savgol\"`",
        ),
        (
            "train = 'pls'\npreprocess = 'savgol'\nsavgol_window = 6",
            "",
            "make it odd",
        ),
        (
            "train = 'pls'\npreprocess = 'savgol'\nsavgol_derivative = 3",
            "",
            "raise `savgol_degree`",
        ),
        (
            "train = 'pls'\npreprocess = 'savgol'\nbands = ['w0', 'w4']",
            "",
            "has 5 bands",
        ),
        (
            "train = 'auto'\nbands = ['w0', 'w99']",
            "",
            "`w99`, which is no input",
        ),
        (
            "train = 'boosting'",
            "training.learning_rate = 2",
            "up to 1 for boosting",
        ),
    ] {
        spectrometer(model, rest).assert_refused("audit study.toml", said);
    }
}
