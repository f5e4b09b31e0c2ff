//! Each operator against onnxruntime. `tests/fixtures/operators/make.py` writes the cases.

use super::*;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use rayon::prelude::*;
use serde::Deserialize;
use std::collections::HashSet;
use tract_onnx::pb::ModelProto;

#[derive(Debug, Deserialize)]
struct Case {
    name: String,
    model: String,
    rows: Vec<String>,
    expected: Vec<String>,
    relative: f64,
    absolute: f64,
    /// What the refusal must say.
    refused: Option<String>,
    /// Whether the answer is another in double precision, by overflow or on a tie.
    needs_float32: bool,
}

fn cases() -> Vec<Case> {
    let path = "/tests/fixtures/operators/cases.json.gz";
    let packed = std::fs::read(env!("CARGO_MANIFEST_DIR").to_string() + path).unwrap();
    let text = std::io::read_to_string(flate2::read::GzDecoder::new(&packed[..])).unwrap();
    serde_json::from_str(&text).unwrap()
}

fn table(rows: &[String]) -> Array2<f64> {
    let values = rows.iter().flat_map(|row| row.split(' '));
    let values: Vec<_> = values.map(|text| text.parse().unwrap()).collect();
    Array2::from_shape_vec((rows.len(), values.len() / rows.len()), values).unwrap()
}

impl Case {
    fn bytes(&self) -> Vec<u8> {
        BASE64_STANDARD.decode(&self.model).unwrap()
    }

    fn load(&self) -> Result<Onnx> {
        let count = table(&self.rows).ncols();
        let names: Vec<_> = (0..count).map(|i| format!("x{i}")).collect();
        Onnx::load(&self.bytes(), Some(&names), &mut |_| Ok(Vec::new()))
    }

    fn compare(&self, ours: &Array2<f64>) -> Result<()> {
        let theirs = table(&self.expected);
        if ours.dim() != theirs.dim() {
            bail!("the shape {:?} against {:?}", ours.dim(), theirs.dim());
        }
        for (place, (&a, &b)) in ours.iter().zip(&theirs).enumerate() {
            let tolerance = self.relative * b.abs() + self.absolute;
            let is_near = b.is_finite() && (a - b).abs() <= tolerance;
            if !(is_near || a == b || a.is_nan() && b.is_nan()) {
                bail!("value {place} is {a:e} against {b:e}");
            }
        }
        Ok(())
    }

    /// Returns whether the graph could be run in double precision too.
    fn judge(&self) -> Result<bool> {
        let model = match (self.load(), &self.refused) {
            (Ok(model), None) => model,
            (Ok(_), Some(_)) => bail!("it is not refused"),
            (Err(refusal), Some(words)) if refusal.to_string().contains(words) => return Ok(false),
            (Err(refusal), _) => return Err(refusal),
        };
        // The plans are run directly, so that missing inputs reach the graph.
        let run = |plan: &Plan| catch_panic(|| plan.run(table(&self.rows).view()));
        self.compare(&run(&model.plan)?)?;
        let Some(double) = model.double().filter(|_| !self.needs_float32) else {
            return Ok(false);
        };
        let compared = self.compare(&run(double)?);
        compared.map(|()| true).map_err(|e| e.at("in double"))
    }
}

#[test]
fn every_operator_matches_onnxruntime_or_is_refused_by_name() {
    let cases = cases();
    let outcomes: Vec<_> = cases.par_iter().map(Case::judge).collect();
    let mut faults = String::new();
    for (case, outcome) in cases.iter().zip(&outcomes) {
        if let Err(fault) = outcome {
            faults += &format!("{}: {fault}\n", case.name);
        }
    }
    assert!(faults.is_empty(), "{faults}");
    let doubled = outcomes
        .iter()
        .filter(|own| matches!(own, Ok(true)))
        .count();
    assert!(doubled > cases.len() / 2, "only {doubled} ran in double");
}

#[test]
fn every_accepted_operator_and_attribute_is_compared() {
    let mut compared = HashSet::new();
    for case in cases().iter().filter(|case| case.refused.is_none()) {
        let graph = ModelProto::decode(&case.bytes()[..]).unwrap().graph;
        for node in nodes::all(&graph.unwrap().node) {
            compared.insert(node.op_type.clone());
            let names = node.attribute.iter().map(|attribute| &attribute.name);
            compared.extend(names.map(|name| format!("{}.{name}", node.op_type)));
        }
    }
    let mut missing = Vec::new();
    for (operator, attributes) in accepted::OPERATORS.iter() {
        missing.push(operator.to_string());
        missing.extend(
            attributes
                .iter()
                .map(|own| format!("{operator}.{}", own.name)),
        );
    }
    missing.retain(|name| !compared.contains(name));
    assert!(missing.is_empty(), "operators without a case: {missing:?}");
}
