//! All that is needed to make a model again.

use super::onnx::{self, OnnxImport};
use crate::Result;
use crate::error::{bail, error};
use crate::model::classifier::{Classifier, PmfAdapter, PmfColumns};
use crate::model::equations::units::{SavedUnits, StatedUnits};
use crate::model::equations::{Equation, Scope};
use crate::model::{Encoded, Equations, Extended, Model, Regressor, SingleOutput};
use crate::quantity::{Categories, Input};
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
    /// The model of the output with this name, if the graph has one.
    pub fn output(&self, name: &str) -> Result<Option<ModelDefinition>> {
        let columns = self.import()?.columns(name);
        if columns.as_ref().is_some_and(|columns| columns.len() > 1) {
            bail!("the output `{name}` has several values for each row; name one of them");
        }
        Ok(columns.map(|columns| ModelDefinition::Onnx {
            graph: self.clone(),
            column: columns.start,
            output: name.into(),
        }))
    }

    fn import(&self) -> Result<OnnxImport> {
        let mut side_file = |name: &str| {
            self.side_files
                .get(name)
                .map(|content| content.0.to_vec())
                .ok_or_else(|| error!("the weights `{name}` are missing"))
        };
        onnx::decode(&self.graph.0, Some(&self.inputs), &mut side_file)
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ModelDefinition {
    Equations {
        equations: Vec<String>,
        inputs: Vec<String>,
        output: String,
        /// None where units were labels.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        units: Option<SavedUnits>,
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
        /// The graph's outputs that are the classes' scores; by default all.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        columns: Option<Vec<usize>>,
    },
    /// The probabilities are in these columns already.
    Probabilities(Arc<PmfColumns>),
    /// The predictions are in a column of this name already.
    Column(String),
    /// A model with inputs on which only its error depends, and perhaps its own standard deviation.
    Extended {
        model: Box<Self>,
        further_inputs: Vec<String>,
        #[serde(default, skip_serializing_if = "Categories::is_empty")]
        further_categories: Categories,
        sd: Option<Box<Self>>,
    },
    /// A trained model whose own inputs are the quantities and the indicators of these categories.
    Encoded {
        model: Box<Self>,
        inputs: Vec<String>,
        categories: Categories,
    },
    /// A model of the caller's, which no file can hold.
    Given,
}

/// The model that these equations give.
fn compiled(
    equations: &[String],
    inputs: &[String],
    output: &str,
    units: Option<&SavedUnits>,
) -> Result<Arc<dyn Model>> {
    let parse = |text: &String| Equation::parse(text, "the saved model");
    let written = equations.iter().map(parse).collect::<Result<Vec<_>>>()?;
    let exact = |name: &String| Input::new(name, 0.0, Vec::new());
    let scope = Scope {
        inputs: &inputs.iter().map(exact).collect::<Vec<_>>(),
        steps: &[],
    };
    let model = Equations::compile(&written, &[output.into()], &scope)?;
    let Some(units) = units else {
        return Ok(Arc::new(model));
    };
    let stated = StatedUnits {
        inputs: &units.inputs,
        asked: units.asked.clone(),
        ..StatedUnits::default()
    };
    let (converted, _) = model.with_units(&stated)?;
    Ok(Arc::new(converted))
}

impl ModelDefinition {
    /// With `further` inputs on which only its error depends, and the model of its standard
    /// deviation, whose inputs are added too.
    pub fn extended(self, further: &[String], sd: Option<Self>) -> Result<Self> {
        let own = self.build()?;
        let of_sd = sd.as_ref().map(Self::build).transpose()?;
        let mut further_inputs = Vec::new();
        for name in further
            .iter()
            .chain(of_sd.iter().flat_map(|model| model.inputs()))
        {
            if !own.inputs().contains(name) && !further_inputs.contains(name) {
                further_inputs.push(name.clone());
            }
        }
        if further_inputs.is_empty() && sd.is_none() {
            return Ok(self);
        }
        Ok(Self::Extended {
            model: Box::new(self),
            further_inputs,
            further_categories: Categories::default(),
            sd: sd.map(Box::new),
        })
    }

    /// With the categories that its further inputs were found to have, among those of `all`.
    pub fn with_further_categories(mut self, all: &Categories) -> Result<Self> {
        if let Self::Extended {
            model,
            further_inputs,
            further_categories,
            ..
        } = &mut self
        {
            let first = model.build()?.inputs().len();
            let further = first..first + further_inputs.len();
            *further_categories = further.map(|input| all.of(input).to_vec()).collect();
        }
        Ok(self)
    }

    /// The inputs that do not move the prediction.
    pub fn further_inputs(&self) -> &[String] {
        match self {
            Self::Extended { further_inputs, .. } => further_inputs,
            _ => &[],
        }
    }

    pub fn build(&self) -> Result<Arc<dyn Model>> {
        match self {
            Self::Equations {
                equations,
                inputs,
                output,
                units,
            } => compiled(equations, inputs, output, units.as_ref()),
            Self::Column(name) => {
                let identity = Arc::new(Equations::parse(&["y = x"])?);
                let model = SingleOutput::new(identity, 0, "prediction")?;
                Ok(Arc::new(model.with_inputs(vec![name.clone()])))
            }
            Self::Extended {
                model,
                further_inputs,
                further_categories,
                sd,
            } => {
                let sd = sd.as_ref().map(|sd| sd.build()).transpose()?;
                let model = Extended::new(model.build()?, further_inputs, further_categories, sd)?;
                Ok(Arc::new(model))
            }
            Self::Encoded {
                model,
                inputs,
                categories,
            } => Ok(Arc::new(Encoded::new(model.build()?, inputs, categories)?)),
            Self::Given => bail!("the model was passed from code, and is not in the file"),
            Self::Trained(regressor) if regressor.is_well_formed() => Ok(regressor.clone()),
            Self::Classifier(classifier) if classifier.is_well_formed() => Ok(classifier.clone()),
            Self::Probabilities(columns) if columns.is_well_formed() => Ok(columns.clone()),
            Self::Trained(_) | Self::Classifier(_) | Self::Probabilities(_) => {
                bail!("the model's parts do not fit together")
            }
            Self::Onnx {
                graph,
                column,
                output,
            } => Ok(Arc::new(SingleOutput::new(
                graph.import()?.model,
                *column,
                output,
            )?)),
            Self::OnnxClassifier {
                graph,
                classes,
                logits,
                columns,
            } => Ok(Arc::new(PmfAdapter::of_columns(
                graph.import()?.model,
                columns.clone(),
                classes.clone(),
                *logits,
            )?)),
        }
    }
}
