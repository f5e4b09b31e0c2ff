//! The arguments of a call. A learned step may take a category where a function takes a quantity.

use super::{Binary, Compiler, Node, Operand, Step};
use crate::Result;
use crate::error::{bail, error, excerpt, listed};

impl Compiler<'_> {
    /// The node of each argument in a call of `name`.
    pub(super) fn arguments(&mut self, name: &str, operands: Vec<Operand>) -> Result<Vec<usize>> {
        let step = self.scope.steps.iter().find(|step| step.name == name);
        let has_categories = |step: &&Step, place: usize| {
            place < step.arguments().len() && !step.model.categories(place).is_empty()
        };
        let mut nodes = Vec::new();
        for (place, operand) in operands.into_iter().enumerate() {
            nodes.push(match step.filter(|step| has_categories(step, place)) {
                Some(step) => self.category(step, place, operand)?,
                None => operand.quantity()?,
            });
        }
        Ok(nodes)
    }

    /// The node of the code that `step` has for the category in its argument at `place`.
    fn category(&mut self, step: &Step, place: usize, operand: Operand) -> Result<usize> {
        let name = &step.arguments()[place];
        let known = step.model.categories(place);
        let code = |class: &str| {
            let found = known.iter().position(|own| own == class);
            found.map(|code| code as f64).ok_or_else(|| {
                error!(
                    "\"{}\" is an unseen category of `{name}`, and so outside the domain of `{}`; \
                     state one of {}",
                    excerpt(class),
                    step.name,
                    listed(known)
                )
            })
        };
        let (node, input) = match operand {
            Operand::Class(class) => return Ok(self.push(Node::Constant(code(class)?))),
            Operand::Nominal { node, input } => (node, input),
            Operand::Quantity(_) => bail!(
                "`{}` takes a category as `{name}`, and is given a number; state an input such as \
                 {name} = {{ pmf = {{ \"{}\" = 1 }} }}",
                step.name,
                known[0]
            ),
        };
        let mut chosen = self.push(Node::Constant(f64::NAN));
        for (index, (class, _)) in input.pmf.iter().enumerate() {
            let index = self.push(Node::Constant(index as f64));
            let condition = self.push(Node::Binary(Binary::Equal, node, index));
            let yes = self.push(Node::Constant(code(class)?));
            chosen = self.push(Node::If {
                condition,
                yes,
                no: chosen,
            });
        }
        Ok(chosen)
    }
}
