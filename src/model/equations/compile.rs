//! Resolves the names in parsed equations and lays their operations on a tape.

mod arguments;
mod implicit;
mod order;

use super::Equations;
use super::functions::{Binary, CONSTANTS, NEGATE, UNARY};
use super::parse::{Equation, Item};
use super::tape::{Node, Tape};
use crate::error::{bail, counted, error, excerpt, listed, suggestion};
use crate::model::Model;
use crate::quantity::Input;
use crate::{Error, Result};
use std::collections::HashMap;
use std::sync::Arc;

/// Ordering the equations takes a time that grows with the square of their number.
const MOST_EQUATIONS: usize = 1000;
/// Each operation keeps a block of values in memory on every thread.
const MOST_OPERATIONS: usize = 50_000;

/// A learned model that equations call like a function.
#[derive(Debug, Clone)]
pub struct Step {
    pub name: String,
    pub model: Arc<dyn Model>,
    /// Whether the model's last input is its own standardised error, which each call gets as a
    /// new input of the chain.
    pub takes_error: bool,
    /// The inputs of the chain that a fitted curve takes after its argument, in every call.
    pub parameters: Vec<String>,
}

impl Step {
    /// The inputs that an equation passes.
    pub fn arguments(&self) -> &[String] {
        let added = usize::from(self.takes_error) + self.parameters.len();
        &self.model.inputs()[..self.model.inputs().len() - added]
    }
}

/// The input that was added for the error of one call of a step.
#[derive(Debug)]
pub struct StepError {
    pub input: String,
    pub step: String,
    pub equation: String,
}

/// What the names in equations may refer to.
#[derive(Debug, Default)]
pub struct Scope<'a> {
    /// The inputs, in order. With none, every name that is not defined otherwise becomes one.
    pub inputs: &'a [Input],
    pub steps: &'a [Step],
}

#[derive(Debug, Clone, Copy)]
enum Operand<'a> {
    /// The node of something with a magnitude.
    Quantity(usize),
    Nominal {
        node: usize,
        input: &'a Input,
    },
    Class(&'a str),
}

impl Operand<'_> {
    fn quantity(self) -> Result<usize> {
        match self {
            Self::Quantity(node) => Ok(node),
            Self::Nominal { input, .. } => {
                let name = &input.name;
                let (class, _) = &input.pmf[0];
                bail!(
                    "`{name}` is nominal and has no magnitude; compare it with a class, as in \
                     `{name} == \"{class}\"`"
                )
            }
            Self::Class(class) => bail!(
                "\"{class}\" is a class name, which can only be compared with a nominal input by \
                 `==` or `!=`"
            ),
        }
    }
}

struct Compiler<'a> {
    scope: &'a Scope<'a>,
    equations: &'a [Equation],
    named: HashMap<&'a str, Operand<'a>>,
    /// What is known so far of each implicit equation's unknown, by its name.
    unknowns: HashMap<&'a str, super::system::Unknown>,
    built: Equations,
}

impl Equations {
    /// Compiles what `outputs` need; with none named, the last equation's result.
    pub(crate) fn compile(
        equations: &[Equation],
        outputs: &[String],
        scope: &Scope,
    ) -> Result<Self> {
        let equations = &super::unknowns::identify(equations, scope.inputs, outputs)?;
        let Some(last) = equations.last() else {
            bail!("there are no equations; write at least one, such as \"y = a + b\"")
        };
        if equations.len() > MOST_EQUATIONS {
            bail!(
                "there are {} equations, and the limit is {MOST_EQUATIONS}; split the study",
                equations.len()
            );
        }
        let outputs = if outputs.is_empty() {
            vec![last.name.clone()]
        } else {
            outputs.to_vec()
        };
        let mut compiler = Compiler::new(equations, scope);
        let order = order::Order::of(equations, scope, &outputs)?;
        for &equation in &order.needed {
            compiler.open_system(equation, &order)?;
            compiler.equation(equation)?;
            compiler.close_system(equation, &order)?;
        }
        let unused = order.unused;
        let mut built = compiler.finish(outputs)?;
        if !unused.is_empty() {
            built.warnings.push(format!(
                "no output depends on the equation for {}; add it to `outputs` to have it \
                 evaluated",
                listed(unused.iter().map(|e| &e.name))
            ));
        }
        Ok(built)
    }
}

fn class_index(input: &Input, class: &str) -> Result<usize> {
    let classes: Vec<_> = input.pmf.iter().map(|(name, _)| name).collect();
    let Some(index) = classes.iter().position(|name| *name == class) else {
        bail!(
            "`{}` has no class \"{class}\"; {}",
            input.name,
            suggestion(class, &classes)
        )
    };
    Ok(index)
}

impl<'a> Compiler<'a> {
    fn new(equations: &'a [Equation], scope: &'a Scope<'a>) -> Self {
        let tape = Tape {
            nodes: Vec::new(),
            outputs: Vec::new(),
        };
        let built = Equations {
            inputs: Vec::new(),
            outputs: Vec::new(),
            tape,
            used: Vec::new(),
            step_errors: Vec::new(),
            warnings: Vec::new(),
            units: None,
        };
        let mut compiler = Self {
            scope,
            equations,
            named: HashMap::new(),
            unknowns: HashMap::new(),
            built,
        };
        for input in scope.inputs {
            let node = compiler.input(&input.name);
            let operand = if input.is_nominal() {
                Operand::Nominal { node, input }
            } else {
                Operand::Quantity(node)
            };
            compiler.named.insert(&input.name, operand);
        }
        compiler
    }

    fn push(&mut self, node: Node) -> usize {
        self.built.tape.nodes.push(node);
        self.built.tape.nodes.len() - 1
    }

    fn input(&mut self, name: &str) -> usize {
        self.built.inputs.push(name.into());
        self.push(Node::Input(self.built.inputs.len() - 1))
    }

    fn known_names(&self) -> Vec<&str> {
        self.scope
            .inputs
            .iter()
            .map(|input| input.name.as_str())
            .chain(self.equations.iter().map(|e| e.name.as_str()))
            .collect()
    }

    fn resolve(&mut self, name: &'a str) -> Result<Operand<'a>> {
        if let Some(&known) = self.named.get(name) {
            return Ok(known);
        }
        let node = match CONSTANTS.iter().find(|(constant, _)| *constant == name) {
            Some(&(_, value)) => self.push(Node::Constant(value)),
            None if self.scope.inputs.is_empty() => self.input(name),
            None => bail!(
                "`{name}` is neither an input nor defined by an equation; {}",
                suggestion(name, &self.known_names())
            ),
        };
        self.named.insert(name, Operand::Quantity(node));
        Ok(Operand::Quantity(node))
    }

    fn equation(&mut self, equation: &'a Equation) -> Result<()> {
        let result = self.expression(equation).map_err(|e| {
            e.during(format!("in `{}`", excerpt(&equation.text)))
                .at(&equation.place)
                .of_kind(crate::ErrorKind::Model)
        })?;
        match self.unknowns.get_mut(equation.name.as_str()) {
            Some(unknown) => unknown.residual = result.quantity()?,
            None => drop(self.named.insert(&equation.name, result)),
        }
        self.built.used.push(equation.clone());
        Ok(())
    }

    fn expression(&mut self, equation: &'a Equation) -> Result<Operand<'a>> {
        let mut stack = Vec::<Operand>::new();
        for item in &equation.postfix {
            let mut take = |count: usize| stack.split_off(stack.len() - count);
            let result = match *item {
                Item::Number(value) => Operand::Quantity(self.push(Node::Constant(value))),
                Item::Name(ref name) => self.resolve(name)?,
                Item::Class(ref class) => Operand::Class(class),
                Item::Unit(_) => continue,
                Item::Negate => {
                    let operand = take(1)[0].quantity()?;
                    Operand::Quantity(self.push(Node::Unary(&NEGATE, operand)))
                }
                Item::Operator(operator) => {
                    let operands = take(2);
                    self.operator(operator, operands[0], operands[1])?
                }
                Item::Call(ref name, count) => {
                    let arguments = self.arguments(name, take(count))?;
                    Operand::Quantity(self.call(name, arguments, equation)?)
                }
            };
            stack.push(result);
        }
        if self.built.tape.nodes.len() > MOST_OPERATIONS {
            bail!(
                "the equations have more than {MOST_OPERATIONS} operations, which is the limit; \
                 split the study"
            );
        }
        // The parser leaves one operand, and a result must have a magnitude.
        stack[0].quantity().map(Operand::Quantity)
    }

    fn operator(
        &mut self,
        operator: Binary,
        left: Operand<'a>,
        right: Operand<'a>,
    ) -> Result<Operand<'a>> {
        if matches!(operator, Binary::Equal | Binary::Unequal)
            && let (Operand::Nominal { node, input }, Operand::Class(class))
            | (Operand::Class(class), Operand::Nominal { node, input }) = (left, right)
        {
            let index = self.push(Node::Constant(class_index(input, class)? as f64));
            let comparison = self.push(Node::Binary(operator, node, index));
            return Ok(Operand::Quantity(comparison));
        }
        let left = left.quantity()?;
        let right = right.quantity()?;
        Ok(Operand::Quantity(
            self.push(Node::Binary(operator, left, right)),
        ))
    }

    fn call(&mut self, name: &str, arguments: Vec<usize>, equation: &Equation) -> Result<usize> {
        let takes = |count: usize| match arguments.len() {
            given if given == count => Ok(()),
            given => Err(error!(
                "`{name}` takes {}, not {given}",
                counted(count, "argument")
            )),
        };
        if let Some(step) = self.scope.steps.iter().find(|step| step.name == name) {
            let inputs = step.arguments();
            takes(inputs.len())
                .map_err(|e| e.advising(&format!("in order: {}", listed(inputs))))?;
            if !step.parameters.is_empty() {
                return self.curve(step, arguments);
            }
            let error = step.takes_error.then(|| self.step_error(name, equation));
            let arguments = arguments.into_iter().chain(error).collect();
            return Ok(self.push(Node::Call(step.model.clone(), arguments)));
        }
        if let Some(function) = UNARY.iter().find(|function| function.name == name) {
            takes(1)?;
            return Ok(self.push(Node::Unary(function, arguments[0])));
        }
        if let Some(&(_, operator)) = Binary::NAMED.iter().find(|(known, _)| *known == name) {
            let takes_more = matches!(operator, Binary::Min | Binary::Max | Binary::Hypot);
            let count = if takes_more {
                arguments.len().max(2)
            } else {
                2
            };
            takes(count)?;
            let mut result = arguments[0];
            for &next in &arguments[1..] {
                result = self.push(Node::Binary(operator, result, next));
            }
            return Ok(result);
        }
        if name == "if" {
            takes(3)?;
            return Ok(self.push(Node::If {
                condition: arguments[0],
                yes: arguments[1],
                no: arguments[2],
            }));
        }
        Err(self.unknown_function(name))
    }

    fn curve(&mut self, step: &'a Step, mut arguments: Vec<usize>) -> Result<usize> {
        for parameter in &step.parameters {
            arguments.push(self.resolve(parameter)?.quantity()?);
        }
        Ok(self.push(Node::Formula(step.model.clone(), arguments)))
    }

    fn unknown_function(&self, name: &str) -> Error {
        if name == "log" {
            return error!(
                "`log` is base e in some programs and base 10 in others; write `ln` or `log10`"
            );
        }
        if self.known_names().contains(&name) {
            return error!(
                "`{name}` is a quantity, not a function; write `{name}*(…)` to multiply"
            );
        }
        let steps = self.scope.steps.iter();
        let mut known: Vec<_> = steps.map(|step| step.name.as_str()).collect();
        known.extend(UNARY.iter().map(|function| function.name));
        known.extend(Binary::NAMED.map(|(name, _)| name));
        known.push("if");
        error!(
            "there is no function `{name}`; {}",
            suggestion(name, &known)
        )
    }

    /// Adds an input for the error of one call of `step`, and returns its node.
    fn step_error(&mut self, step: &str, equation: &Equation) -> usize {
        let earlier = self
            .built
            .step_errors
            .iter()
            .filter(|error| error.step == step)
            .count();
        let name = if earlier == 0 {
            format!("{step} error")
        } else {
            format!("{step} error {}", earlier + 1)
        };
        if earlier == 1 {
            self.built.warnings.push(format!(
                "`{step}` is called more than once, and the errors of the calls are taken as \
                 independent; if its arguments are alike, state a correlation between `{step} \
                 error` and `{name}`"
            ));
        }
        self.built.step_errors.push(StepError {
            input: name.clone(),
            step: step.into(),
            equation: equation.name.clone(),
        });
        self.input(&name)
    }

    fn finish(mut self, outputs: Vec<String>) -> Result<Equations> {
        for (i, name) in outputs.iter().enumerate() {
            let Some(&operand) = self.named.get(name.as_str()) else {
                bail!(
                    "no equation defines the output `{name}`; {}",
                    suggestion(name, &self.known_names())
                )
            };
            if outputs[..i].contains(name) {
                bail!("the output `{name}` is listed twice; keep one");
            }
            self.built.tape.outputs.push(operand.quantity()?);
        }
        self.built.outputs = outputs;
        Ok(self.built)
    }
}
