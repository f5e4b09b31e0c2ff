//! What a released version wrote or read, in `tests/fixtures/format-*`, gives the values that it
//! gave then. `NAME.json` is what that version printed for the study, or for the model `NAME.mlgum`.

use crate::sandbox::*;
use serde_json::Value;

/// Processors differ in the order of sums and in fused multiplication.
#[derive(Debug, Clone, Copy)]
struct Tolerance {
    relative: f64,
    /// For values that are nothing but rounding, such as the sampling error of a linear model.
    absolute: f64,
}

const DOUBLE_PRECISION: Tolerance = Tolerance {
    relative: 1e-7,
    absolute: 1e-12,
};

/// For networks and ONNX: a few steps of single precision at the fixtures' estimates, of up to 60.
const SINGLE_PRECISION: Tolerance = Tolerance {
    relative: 1e-6,
    absolute: 2e-5,
};

/// The keys whose wording may change from one version to the next.
const PROSE: [&str; 6] = [
    "advice", "clause", "finding", "remedy", "version", "warnings",
];

/// Where `now` no longer holds what `then` held. It may have more keys, and more checks.
fn differences(then: &Value, now: &Value, path: &str, tolerance: Tolerance) -> Vec<String> {
    let inside = |key: &str, then: &Value, now: Option<&Value>| match now {
        None => vec![format!("{path}.{key} is gone")],
        Some(_) if PROSE.contains(&key) => Vec::new(),
        Some(now) => differences(then, now, &format!("{path}.{key}"), tolerance),
    };
    match (then, now) {
        (Value::Object(then), Value::Object(now)) => then
            .iter()
            .flat_map(|(key, value)| inside(key, value, now.get(key)))
            .collect(),
        (Value::Array(then), Value::Array(now)) if path.ends_with(".checks") => then
            .iter()
            .flat_map(|check| {
                let same = now.iter().find(|other| other["name"] == check["name"]);
                inside(check["name"].as_str().unwrap(), check, same)
            })
            .collect(),
        (Value::Array(then), Value::Array(now)) if then.len() == now.len() => (0..then.len())
            .flat_map(|i| inside(&i.to_string(), &then[i], now.get(i)))
            .collect(),
        _ if then == now || is_near(then, now, tolerance) => Vec::new(),
        _ => vec![format!("{path} was {then} and is {now}")],
    }
}

fn is_near(then: &Value, now: &Value, tolerance: Tolerance) -> bool {
    let (Some(then), Some(now)) = (then.as_f64(), now.as_f64()) else {
        return false;
    };
    (now - then).abs() <= tolerance.relative * then.abs() + tolerance.absolute
}

/// A sandbox with the fixtures that `command` names, and the result that `name.json` holds.
fn released(folder: &str, name: &str, command: &str) -> (Sandbox, Value) {
    let sandbox = Sandbox::new();
    let result = format!("{name}.json");
    for file in command.split(' ').skip(1).chain([&result[..]]) {
        sandbox.fixture(&format!("{folder}/{file}"));
    }
    let then = serde_json::from_str(&sandbox.read(&result)).unwrap();
    (sandbox, then)
}

#[track_caller]
fn assert_same(then: &Value, now: &Value, tolerance: Tolerance) {
    let found = differences(then, now, "result", tolerance);
    assert!(found.is_empty(), "{}", found.join("\n"));
}

#[track_caller]
fn assert_measures_as_released(model: &str, table: &str, tolerance: Tolerance) {
    let command = format!("measure {model}.mlgum {table}");
    let (sandbox, then) = released("format-1", model, &command);
    assert_same(&then, &sandbox.json(&command), tolerance);
}

#[test]
fn a_released_study_gives_its_released_results_with_the_settings_that_restore_them() {
    for job in ["audit", "budget"] {
        let command = format!("{job} study.toml");
        let (sandbox, mut then) = released("format-1", job, &command);
        let unchanged = differences(&then, &sandbox.json(&command), job, DOUBLE_PRECISION);
        assert!(
            !unchanged
                .iter()
                .any(|difference| difference.ends_with("is gone"))
        );

        let restoring = "[calibration]\ncorrection = 'line'\nerror_model = 'by_estimate'";
        sandbox.write(
            "study.toml",
            sandbox
                .read("study.toml")
                .replace("[calibration]", restoring)
                .replace("[propagation]", "[propagation]\nmethod = 'monte_carlo'"),
        );
        // The study's checksum has changed with it.
        then["provenance"].as_object_mut().unwrap().remove("files");
        assert_same(&then, &sandbox.json(&command), DOUBLE_PRECISION);
    }
}

/// It has a curve, trees, a model's own standard deviation, drift and a renewal.
#[test]
fn a_model_in_format_2_gives_its_measurements() {
    let command = "measure renewed.mlgum readings.csv";
    let (sandbox, then) = released("format-2", "renewed", command);
    assert_same(&then, &sandbox.json(command), DOUBLE_PRECISION);
}

#[test]
fn released_regressors_give_their_released_measurements() {
    assert_measures_as_released("equations", "readings.csv", DOUBLE_PRECISION);
    assert_measures_as_released("polynomial", "readings.csv", DOUBLE_PRECISION);
    assert_measures_as_released("column", "readings-with-u.csv", DOUBLE_PRECISION);
    assert_measures_as_released("mlp", "readings.csv", SINGLE_PRECISION);
    if cfg!(feature = "onnx") {
        assert_measures_as_released("onnx", "readings.csv", SINGLE_PRECISION);
    }
}

#[test]
fn released_classifiers_give_their_released_pmfs() {
    for model in ["classifier-qda", "classifier-trees", "classifier-logistic"] {
        assert_measures_as_released(model, "features.csv", DOUBLE_PRECISION);
    }
    if cfg!(feature = "deep") {
        assert_measures_as_released("classifier-mlp", "features.csv", SINGLE_PRECISION);
    }
}

#[test]
fn a_changed_value_is_found_and_an_added_key_is_not() {
    let then = serde_json::json!({
        "u": 0.2, "passed": true, "interval": [1.0, 2.0], "k": 2, "finding": "old",
        "checks": [{ "name": "slope", "figure": 1.0 }],
    });
    let now = serde_json::json!({
        "u": 0.2001, "passed": false, "interval": [1.0], "dof": 9, "finding": "new",
        "checks": [{ "name": "drift" }, { "name": "slope", "figure": 1.000_000_000_1 }],
    });
    let mut found = differences(&then, &now, "result", DOUBLE_PRECISION);
    found.sort();
    assert_eq!(
        found,
        [
            "result.interval was [1.0,2.0] and is [1.0]",
            "result.k is gone",
            "result.passed was true and is false",
            "result.u was 0.2 and is 0.2001",
        ]
    );
}
