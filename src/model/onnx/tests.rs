use super::*;
use crate::testing::names;
use prost::Message;
use serde::Deserialize;
use std::collections::BTreeMap;
use tract_onnx::pb::{ModelProto, NodeProto};

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!(
        "{}/tests/fixtures/onnx/{name}",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap()
}

fn load_with(bytes: &[u8], inputs: &[&str]) -> Result<Onnx> {
    Onnx::load(bytes, Some(&names(inputs)), &mut |name| Ok(fixture(name)))
}

fn load(bytes: &[u8]) -> Result<Onnx> {
    load_with(bytes, &["a", "b", "c", "d"])
}

#[derive(Debug, Deserialize)]
struct Answers {
    rows: Vec<[f64; 4]>,
    expected: Vec<Vec<f64>>,
}

#[test]
fn every_default_export_matches_onnxruntime() {
    let all: BTreeMap<String, Answers> = serde_json::from_slice(&fixture("answers.json")).unwrap();
    assert!(all.len() > 70);
    let fault = |(name, answers): (&String, &Answers)| {
        let compare = || {
            let model = load(&fixture(&format!("{name}.onnx")))?;
            let ours = model.evaluate(ndarray::aview2(&answers.rows))?;
            let theirs = answers.expected.concat();
            let is_exact = name.ends_with("_double")
                && ["linear", "mlp", "p", "named"]
                    .iter()
                    .any(|kind| name.starts_with(kind));
            let tolerance = if is_exact { 1e-12 } else { 2e-5 };
            if ours.len() != theirs.len()
                || ours
                    .iter()
                    .zip(&theirs)
                    .any(|(a, b)| !a.is_finite() || (a - b).abs() > tolerance * b.abs().max(1.0))
            {
                bail!("{ours} against {theirs:?}");
            }
            let says = |word| model.warnings.iter().any(|warning| warning.contains(word));
            if says("margins") != name.ends_with("margins")
                || says("row by row") != name.ends_with("centred")
            {
                bail!("warnings {:?}", model.warnings);
            }
            Ok(())
        };
        compare().err().map(|fault| format!("{name}: {fault}\n"))
    };
    let faults: String = all.iter().filter_map(fault).collect();
    assert!(faults.is_empty(), "{faults}");
}

#[test]
fn classes_name_a_classifiers_outputs() {
    for name in [
        "three_forest",
        "three_mlp",
        "three_no_zipmap",
        "three_logistic_double",
    ] {
        assert_eq!(
            load(&fixture(&format!("{name}.onnx"))).unwrap().outputs(),
            ["crop", "forest", "water"],
            "{name}"
        );
    }
}

#[test]
fn named_inputs_are_matched_by_name_whatever_their_order() {
    let bytes = fixture("named_columns.onnx");
    let at = |inputs, row: [f64; 4]| {
        load_with(&bytes, inputs)
            .unwrap()
            .evaluate(ndarray::aview2(&[row]))
            .unwrap()
    };
    assert_eq!(
        at(&["a", "b", "c", "d"], [1.0, 2.0, 3.0, 4.0]),
        at(&["d", "B", "a", "c"], [4.0, 2.0, 1.0, 3.0])
    );
    assert!(load_with(&bytes, &["b", "a", "c", "x"]).is_err());
}

#[test]
fn an_undefined_input_gives_no_number() {
    let row = [0.0, f64::NAN, 0.0, 0.0];
    for name in ["scaled_boosting", "mlp", "bins", "imputer"] {
        let model = load(&fixture(&format!("{name}.onnx"))).unwrap();
        assert!(!model.accepts_missing(&row), "{name}");
        assert!(model.evaluate(ndarray::aview2(&[row])).unwrap()[[0, 0]].is_nan());
    }
}

#[test]
fn imputers_and_boosters_take_a_missing_input_but_no_infinite_one() {
    for name in ["robust", "lightgbm"] {
        let model = load(&fixture(&format!("{name}.onnx"))).unwrap();
        assert!(model.accepts_missing(&[0.0, f64::NAN, 0.0, 0.0]), "{name}");
        assert!(!model.accepts_missing(&[f64::INFINITY, f64::NAN, 0.0, 0.0]));
    }
}

#[test]
fn rounding_is_not_blamed_where_it_is_far_below_the_uncertainty() {
    let all: BTreeMap<String, Answers> = serde_json::from_slice(&fixture("answers.json")).unwrap();
    for name in [
        "linear",
        "mlp_tanh",
        "polynomial",
        "svr",
        "torch_script_convolved",
    ] {
        let model = load(&fixture(&format!("{name}.onnx"))).unwrap();
        assert!(model.double().is_some(), "{name}");
        for row in &all[name].rows {
            assert_eq!(model.cautions(row, &[0.01; 4]), [""; 0], "{name}");
        }
    }
}

#[test]
fn an_uncertainty_below_float32_is_pointed_out() {
    let cautions = |name| {
        load(&fixture(name))
            .unwrap()
            .cautions(&[0.0, 1e7, 0.0, 0.0], &[1.0, 0.01, 0.0, 0.0])
    };
    assert!(cautions("linear.onnx")[0].contains("uncertainty of `b` (0.010) is lost"));
    assert!(cautions("linear_double.onnx").is_empty());
}

fn refusal_after(name: &str, edit: impl Fn(&mut NodeProto)) -> String {
    let mut proto = ModelProto::decode(&fixture(name)[..]).unwrap();
    edit(&mut proto.graph.as_mut().unwrap().node[0]);
    load(&proto.encode_to_vec()).err().unwrap().to_string()
}

#[test]
fn unknown_operators_and_broken_trees_are_refused() {
    assert!(
        refusal_after("linear.onnx", |node| node.op_type = "Oracle".into())
            .contains("operator `Oracle`, which is not supported; export")
    );
    let set_first = |name: &'static str, value| {
        move |node: &mut NodeProto| {
            node.attribute
                .iter_mut()
                .find(|a| a.name == name)
                .unwrap()
                .ints[0] = value
        }
    };
    assert!(
        refusal_after("tree.onnx", set_first("nodes_truenodeids", 0)).contains("do not form trees")
    );
    assert!(
        refusal_after("tree.onnx", set_first("nodes_featureids", 9))
            .contains("does not fit an input")
    );
}

#[test]
fn no_truncation_of_a_model_loads() {
    let bytes = fixture("xgboost.onnx");
    assert!(
        (0..bytes.len())
            .step_by(7)
            .all(|length| load(&bytes[..length]).is_err())
    );
}

#[test]
fn dense_graphs_have_exact_slopes_and_others_none() {
    let at = [0.3, -0.2, 0.5, 0.1];
    for name in ["mlp", "mlp_tanh", "mlp_logistic"] {
        let model = load(&fixture(&format!("{name}_double.onnx"))).unwrap();
        let differences = model.sensitivities(&at, &[1e-5; 4]).unwrap();
        let exact = model.exact_slopes(aview1(&at)).unwrap();
        let largest = differences.fold(0.0, |most: f64, c| most.max(c.abs()));
        assert!(largest > 0.0, "{name}");
        for (&exact, &difference) in exact.iter().zip(&differences) {
            crate::testing::assert_near(exact, difference, 1e-3 * largest);
        }
    }
    for name in ["svr.onnx", "forest.onnx"] {
        let model = load(&fixture(name)).unwrap();
        assert_eq!(model.exact_slopes(aview1(&at)), None);
        assert_eq!(model.is_continuous(), Some(name == "svr.onnx"));
    }
}
