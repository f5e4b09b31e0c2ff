//! What a released version wrote or read, in `tests/fixtures/format-1`.

use crate::sandbox::*;
use serde_json::Value;

fn assert_keys_remain(then: &Value, now: &Value, path: &str) {
    match then {
        Value::Object(entries) => entries.iter().for_each(|(key, old)| {
            assert_keys_remain(
                old,
                now.get(key)
                    .unwrap_or_else(|| panic!("{path}.{key} is gone")),
                &format!("{path}.{key}"),
            );
        }),
        Value::Array(items) => items
            .iter()
            .zip(now.as_array().unwrap())
            .for_each(|(old, new)| assert_keys_remain(old, new, path)),
        _ => assert!(
            then.is_null() || then.is_number() == now.is_number(),
            "{path} was {then} and is {now}"
        ),
    }
}

#[test]
fn a_study_still_runs_and_its_results_keep_their_keys() {
    for command in ["audit", "budget"] {
        let sandbox = Sandbox::new();
        sandbox
            .fixture("format-1/study.toml")
            .fixture(&format!("format-1/{command}.json"));
        let then = serde_json::from_str(&sandbox.read(&format!("{command}.json"))).unwrap();
        assert_keys_remain(
            &then,
            &sandbox.json(&format!("{command} study.toml")),
            command,
        );
    }
}

#[test]
fn saved_classifiers_still_classify() {
    // Each was trained on one class near x = -3 and another near 3.
    for kind in ["qda", "trees", "logistic", "mlp"]
        .into_iter()
        .filter(|&kind| kind != "mlp" || cfg!(feature = "deep"))
    {
        let sandbox = Sandbox::new();
        sandbox
            .fixture(&format!("format-1/classifier-{kind}.mlgum"))
            .write("t.csv", "x\n-3\n3\n");
        let result = sandbox.json(&format!("measure classifier-{kind}.mlgum t.csv"));
        assert_near(&result, "measurements.0.pmf.low", 1.0, 0.1);
        assert_near(&result, "measurements.1.pmf.high", 1.0, 0.1);
    }
}

#[test]
fn models_saved_in_format_1_still_measure() {
    // Each was calibrated on a sensor with y = 2x, whose study gives x an uncertainty of 0.1.
    for name in ["equations", "mlp", "polynomial", "column", "onnx"]
        .into_iter()
        .filter(|&name| name != "onnx" || cfg!(feature = "onnx"))
    {
        let sandbox = Sandbox::new();
        sandbox.fixture(&format!("format-1/{name}.mlgum")).write(
            "t.csv",
            if name == "column" {
                "x,u_x\n20,0.1"
            } else {
                "x\n20"
            },
        );
        let result = sandbox.json(&format!("measure {name}.mlgum t.csv"));
        assert_near(&result, "measurements.0.estimate", 40.0, 0.1);
        assert_near(&result, "measurements.0.u_physical", 0.2, 0.01);
    }
}
