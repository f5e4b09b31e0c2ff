//! All that is needed to make a model again.

use crate::Result;
use crate::error::{bail, error};
use crate::model::classifier::{Classifier, PmfAdapter};
use crate::model::equations::{Equation, Scope};
use crate::model::{Equations, Model, Regressor, SingleOutput};
use crate::quantity::Input;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::collections::BTreeMap;
use std::sync::Arc;

/// A file's content, which JSON holds in Base64.
#[derive(Debug, Clone)]
pub struct Content(pub Arc<[u8]>);

impl Serialize for Content {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&BASE64_STANDARD.encode(&self.0))
    }
}

impl<'de> Deserialize<'de> for Content {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        BASE64_STANDARD
            .decode(String::deserialize(deserializer)?)
            .map(|bytes| Self(bytes.into()))
            .map_err(serde::de::Error::custom)
    }
}

/// An ONNX graph with its weights, and the names of its inputs.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Graph {
    pub graph: Content,
    pub side_files: BTreeMap<String, Content>,
    pub inputs: Vec<String>,
}

impl Graph {
    fn build(&self) -> Result<Arc<dyn Model>> {
        let mut side_file = |name: &str| {
            self.side_files
                .get(name)
                .map(|content| content.0.to_vec())
                .ok_or_else(|| error!("the weights `{name}` are missing"))
        };
        Ok(super::onnx::decode(&self.graph.0, Some(&self.inputs), &mut side_file)?.model)
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ModelDefinition {
    Equations {
        equations: Vec<String>,
        inputs: Vec<String>,
        output: String,
    },
    Trained(Arc<Regressor>),
    Classifier(Arc<Classifier>),
    Onnx {
        #[serde(flatten)]
        graph: Graph,
        column: usize,
        output: String,
    },
    OnnxClassifier {
        #[serde(flatten)]
        graph: Graph,
        classes: Vec<String>,
        logits: bool,
    },
    /// The predictions are in a column of this name already.
    Column(String),
    /// A model of the caller's, which no file can hold.
    Given,
}

impl ModelDefinition {
    pub fn build(&self) -> Result<Arc<dyn Model>> {
        let compiled = |written: &[Equation], inputs: &[String], output: &str| {
            let inputs: Vec<_> = inputs
                .iter()
                .map(|name| Input::new(name, 0.0, Vec::new()))
                .collect();
            Ok(Arc::new(Equations::compile(
                written,
                &[output.into()],
                &Scope {
                    inputs: &inputs,
                    steps: &[],
                },
            )?) as Arc<dyn Model>)
        };
        match self {
            Self::Equations {
                equations,
                inputs,
                output,
            } => compiled(
                &equations
                    .iter()
                    .map(|text| Equation::parse(text, "the saved model"))
                    .collect::<Result<Vec<_>>>()?,
                inputs,
                output,
            ),
            Self::Column(name) => {
                let model = Arc::new(Equations::parse(&["y = x"])?);
                Ok(Arc::new(
                    SingleOutput::new(model, 0, "prediction")?.with_inputs(vec![name.clone()]),
                ))
            }
            Self::Given => bail!("the model was passed from code, and is not in the file"),
            Self::Trained(regressor) if regressor.is_well_formed() => Ok(regressor.clone()),
            Self::Classifier(classifier) if classifier.is_well_formed() => Ok(classifier.clone()),
            Self::Trained(_) | Self::Classifier(_) => {
                bail!("the model's parts do not fit together")
            }
            Self::Onnx {
                graph,
                column,
                output,
            } => Ok(Arc::new(SingleOutput::new(
                graph.build()?,
                *column,
                output,
            )?)),
            Self::OnnxClassifier {
                graph,
                classes,
                logits,
            } => Ok(Arc::new(PmfAdapter::new(
                graph.build()?,
                classes.clone(),
                *logits,
            )?)),
        }
    }
}
