//! Runs a graph node by node. tract compiles a whole graph only if every shape is known
//! beforehand, and in some, such as a KNNImputer's, shapes depend on the data.

use super::computed::{self, Computed};
use super::{engine, kernel, nodes};
use std::collections::HashSet;
use std::sync::{Arc, Mutex};
use tract_onnx::data_resolver::MmapDataResolver;
use tract_onnx::pb::{GraphProto, ModelProto, NodeProto, ValueInfoProto};
use tract_onnx::tract_hir::internal::*;
use tract_onnx::tract_hir::ops::konst::Const;

/// The compiled forms that a node keeps, which bounds the memory when its shapes keep changing.
const MOST_FORMS: usize = 256;
const SUMS: [&str; 4] = ["ReduceL1", "ReduceL2", "ReduceSum", "ReduceSumSquare"];

#[derive(Debug, Clone)]
struct Value {
    tensor: Arc<Tensor>,
    /// Whether it is the same in every run.
    is_constant: bool,
}

/// Names are unique across a graph and the branches that run, so one map serves them all.
type Values<'a> = HashMap<&'a str, Value>;

fn find<'a>(values: &'a Values, name: &str) -> TractResult<&'a Value> {
    let found = values.get(name);
    found.with_context(|| format!("nothing gives the value `{name}`"))
}

/// A graph, or a branch of an If.
#[derive(Debug)]
pub struct Interpreter {
    inputs: Vec<String>,
    constants: HashMap<String, Arc<Tensor>>,
    steps: Vec<Step>,
    outputs: Vec<String>,
}

#[derive(Debug)]
struct Step {
    inputs: Vec<String>,
    outputs: Vec<String>,
    action: Action,
}

#[derive(Debug)]
enum Action {
    Branch {
        then: Interpreter,
        otherwise: Interpreter,
    },
    Ours(Computed),
    Tract(Box<LoneNode>),
}

/// What a compiled form assumes of one input.
#[derive(Debug, PartialEq, Eq, Hash)]
struct Assumption {
    kind: DatumType,
    shape: Vec<usize>,
    /// The bits of a setting's values; empty for other inputs.
    setting: Vec<u64>,
}

/// A model of one node, compiled anew for each set of shapes that it meets.
#[derive(Debug)]
struct LoneNode {
    template: InferenceModel,
    /// For each input, whether tract must know its value to compile the node.
    is_setting: Vec<bool>,
    /// Whether it gives zeros for an empty input.
    is_sum: bool,
    forms: Mutex<HashMap<Vec<Assumption>, Arc<TypedRunnableModel>>>,
}

impl LoneNode {
    fn is_built_in(&self, place: usize, input: &Value) -> bool {
        input.is_constant || self.is_setting[place]
    }

    fn assumption(&self, place: usize, input: &Value) -> TractResult<Assumption> {
        let mut setting = Vec::new();
        if self.is_setting[place] && !input.is_constant {
            let doubles = input.tensor.cast_to::<f64>()?;
            let doubles = doubles.to_plain_array_view::<f64>()?;
            setting.extend(doubles.iter().map(|x| x.to_bits()));
        }
        Ok(Assumption {
            kind: input.tensor.datum_type(),
            shape: input.tensor.shape().to_vec(),
            setting,
        })
    }

    fn compile(&self, inputs: &[&Value]) -> TractResult<Arc<TypedRunnableModel>> {
        let mut model = self.template.clone();
        let sources = std::mem::take(&mut model.inputs);
        for (place, (source, input)) in sources.into_iter().zip(inputs).enumerate() {
            let tensor = &input.tensor;
            if self.is_built_in(place, input) {
                model.node_mut(source.node).op = Box::new(Const::new(tensor.clone())?);
                model.set_outlet_fact(source, tensor.clone().try_into()?)?;
            } else {
                model.inputs.push(source);
                let fact = InferenceFact::dt_shape(tensor.datum_type(), tensor.shape());
                model.set_outlet_fact(source, fact)?;
            }
        }
        if inputs.iter().all(|input| input.tensor.len() > 0) {
            return engine::optimised(model.into_typed()?).into_runnable();
        }
        // tract's sums and its optimised kernels assume that there is something to do.
        model.analyse(false)?;
        for output in model.outputs.clone() {
            if let Ok(fact) = TypedFact::try_from(model.outlet_fact(output)?)
                && let Some(shape) = fact.shape.as_concrete()
                && (self.is_sum || shape.contains(&0))
            {
                let zeros = Arc::new(Tensor::zero_dt(fact.datum_type, shape)?);
                model.set_outlet_fact(output, zeros.try_into()?)?;
            }
        }
        model.into_typed()?.into_runnable()
    }

    fn run(&self, inputs: &[&Value]) -> TractResult<Vec<Arc<Tensor>>> {
        let places = inputs.iter().enumerate();
        let assumptions = places.clone().map(|(at, input)| self.assumption(at, input));
        let assumptions = assumptions.collect::<TractResult<Vec<_>>>()?;
        let forms = || self.forms.lock().unwrap_or_else(|held| held.into_inner());
        let known = forms().get(&assumptions).cloned();
        let form = match known {
            Some(form) => form,
            None => {
                let form = self.compile(inputs)?;
                let mut forms = forms();
                if forms.len() >= MOST_FORMS {
                    forms.clear();
                }
                forms.insert(assumptions, form.clone());
                form
            }
        };
        let fed = places.filter(|(place, input)| !self.is_built_in(*place, input));
        let fed = fed.map(|(_, input)| input.tensor.clone().into_tvalue());
        form.run(fed.collect())?.into_iter().map(plain).collect()
    }
}

/// tract has a type of its own for the integers that may be sizes.
fn plain(output: TValue) -> TractResult<Arc<Tensor>> {
    if output.datum_type() == DatumType::TDim {
        return Ok(Arc::new(output.cast_to::<i64>()?.into_owned()));
    }
    Ok(output.into_arc_tensor())
}

fn given(names: &[String]) -> Vec<String> {
    let names = names.iter().filter(|name| !name.is_empty());
    names.cloned().collect()
}

/// What is needed to read a node.
#[derive(Clone, Copy)]
struct Reader<'a> {
    model: &'a ModelProto,
    framework: &'a tract_onnx::Onnx,
}

impl Reader<'_> {
    fn graph(self, graph: &GraphProto) -> TractResult<Interpreter> {
        let mut constants = HashMap::new();
        for stored in &graph.initializer {
            let tensor = tract_onnx::tensor::load_tensor(&MmapDataResolver, stored, None)?;
            constants.insert(stored.name.clone(), Arc::new(tensor));
        }
        let names = |values: &[ValueInfoProto]| values.iter().map(|own| own.name.clone()).collect();
        let steps = in_order(graph)?.into_iter().map(|node| self.step(node));
        Ok(Interpreter {
            inputs: names(&graph.input),
            constants,
            steps: steps.collect::<TractResult<_>>()?,
            outputs: names(&graph.output),
        })
    }

    fn step(self, node: &NodeProto) -> TractResult<Step> {
        let mut node = node.clone();
        if engine::is_recurrent(&node) {
            node.op_type = computed::own(&node.op_type);
        }
        let opset = nodes::opset(&self.model.opset_import);
        let action = if node.op_type == "If" {
            Action::Branch {
                then: self.graph(node.get_attr("then_branch")?)?,
                otherwise: self.graph(node.get_attr("else_branch")?)?,
            }
        } else if let Some(ours) = Computed::read(&node, opset)? {
            Action::Ours(ours)
        } else {
            return self.lone_node(node);
        };
        Ok(Step {
            inputs: given(&node.input),
            outputs: given(&node.output),
            action,
        })
    }

    fn lone_node(self, node: NodeProto) -> TractResult<Step> {
        let outputs = given(&node.output);
        let slots = computed::setting_slots(&node);
        let settings: Vec<_> = node
            .input
            .iter()
            .take(slots.end)
            .skip(slots.start)
            .collect();
        let declared = outputs.iter().map(|name| ValueInfoProto {
            name: name.clone(),
            ..ValueInfoProto::default()
        });
        let proto = ModelProto {
            opset_import: self.model.opset_import.clone(),
            graph: Some(GraphProto {
                node: vec![node.clone()],
                output: declared.collect(),
                ..GraphProto::default()
            }),
            ..ModelProto::default()
        };
        let parsed = self.framework.parse(&proto, None)?;
        let inputs = parsed.unresolved_inputs;
        let lone = LoneNode {
            template: parsed.model,
            is_setting: inputs.iter().map(|name| settings.contains(&name)).collect(),
            is_sum: SUMS.contains(&&node.op_type[..]),
            forms: Mutex::default(),
        };
        Ok(Step {
            inputs,
            outputs,
            action: Action::Tract(Box::new(lone)),
        })
    }
}

/// The nodes, each after those that it reads from. Some exporters leave them unsorted.
fn in_order(graph: &GraphProto) -> TractResult<Vec<&NodeProto>> {
    let outputs = graph.node.iter().flat_map(|node| &node.output);
    let mut awaited: HashSet<_> = outputs.filter(|name| !name.is_empty()).collect();
    let mut waiting: Vec<_> = graph.node.iter().collect();
    let mut sorted = Vec::new();
    while !waiting.is_empty() {
        let before = sorted.len();
        waiting.retain(|&node| {
            let must_wait = nodes::names_read(node)
                .iter()
                .any(|name| awaited.contains(name));
            if !must_wait {
                node.output.iter().for_each(|name| _ = awaited.remove(name));
                sorted.push(node);
            }
            must_wait
        });
        ensure!(sorted.len() > before, "the nodes form a cycle");
    }
    Ok(sorted)
}

impl Step {
    fn run<'a>(&'a self, values: &mut Values<'a>) -> TractResult<()> {
        let inputs = self.inputs.iter().map(|name| find(values, name));
        let inputs = inputs.collect::<TractResult<Vec<_>>>()?;
        let mut is_constant = inputs.iter().all(|input| input.is_constant);
        let outputs = match &self.action {
            Action::Branch { then, otherwise } => {
                is_constant = false;
                let condition = inputs.first().context("an If has no condition")?;
                let holds = condition.tensor.cast_to_scalar::<bool>()?;
                if holds { then } else { otherwise }.run_among(values)?
            }
            Action::Ours(ours) => {
                let tensors: Vec<_> = inputs.iter().map(|input| &*input.tensor).collect();
                ours.apply(&tensors)?.into_iter().map(Arc::new).collect()
            }
            Action::Tract(lone) => lone.run(&inputs)?,
        };
        for (name, tensor) in self.outputs.iter().zip(outputs) {
            values.insert(
                name,
                Value {
                    tensor,
                    is_constant,
                },
            );
        }
        Ok(())
    }
}

impl Interpreter {
    pub fn new(model: &ModelProto) -> TractResult<Self> {
        let framework = &kernel::framework();
        let graph = model.graph.as_ref().context("the model has no graph")?;
        Reader { model, framework }.graph(graph)
    }

    fn run_among<'a>(&'a self, values: &mut Values<'a>) -> TractResult<Vec<Arc<Tensor>>> {
        for (name, tensor) in &self.constants {
            let constant = Value {
                tensor: tensor.clone(),
                is_constant: true,
            };
            values.insert(name, constant);
        }
        for step in &self.steps {
            step.run(values)?;
        }
        let output = |name: &String| Ok(find(values, name)?.tensor.clone());
        self.outputs.iter().map(output).collect()
    }

    pub fn run(&self, inputs: TVec<TValue>) -> TractResult<TVec<TValue>> {
        let mut values = Values::new();
        for (name, input) in self.inputs.iter().zip(inputs) {
            let input = Value {
                tensor: input.into_arc_tensor(),
                is_constant: false,
            };
            values.insert(name, input);
        }
        let outputs = self.run_among(&mut values)?.into_iter();
        Ok(outputs.map(IntoTValue::into_tvalue).collect())
    }
}
