//! Lays a system of implicit equations on the tape: its unknowns, its equations, and their solving.

use super::order::Order;
use super::{Compiler, Equation, Node, Operand};
use crate::error::{bail, error, excerpt};
use crate::model::equations::parse::Start;
use crate::model::equations::system::{System, Unknown};
use crate::{Error, ErrorKind, Result};

/// Each step of Newton's method takes a time that grows with the cube of this number.
const MOST_UNKNOWNS: usize = 50;

fn within(equation: &Equation) -> impl Fn(Error) -> Error {
    |fault| {
        fault
            .during(format!("in `{}`", excerpt(&equation.text)))
            .at(&equation.place)
            .of_kind(ErrorKind::Model)
    }
}

impl<'a> Compiler<'a> {
    /// Adds the unknowns of the system that begins with `first`, if one does.
    pub(super) fn open_system(&mut self, first: &Equation, order: &Order<'a>) -> Result<()> {
        let begins = |members: &&Vec<&Equation>| members[0].name == first.name;
        let Some(members) = order.systems.iter().find(begins) else {
            return Ok(());
        };
        for &equation in members {
            if equation.is_implicit() {
                self.unknown(equation, members).map_err(within(equation))?;
            }
        }
        Ok(())
    }

    fn unknown(&mut self, equation: &'a Equation, members: &[&Equation]) -> Result<()> {
        let name = &equation.name;
        if !members
            .iter()
            .any(|member| member.names().contains(&name.as_str()))
        {
            bail!(
                "the equation does not depend on `{name}`; name one of its quantities after `for`"
            );
        }
        let mut node_of = |part: &'a Equation| {
            let is_used = |member: &&&Equation| part.names().contains(&member.name.as_str());
            if let Some(member) = members.iter().find(is_used) {
                bail!(
                    "`{}` is not known until the equation is solved; start from a number or from \
                     the inputs",
                    member.name
                );
            }
            self.expression(part)?.quantity()
        };
        let start = match &equation.start {
            Some(Start::Near(value)) => Start::Near(node_of(value)?),
            Some(Start::Between(low, high)) => Start::Between(node_of(low)?, node_of(high)?),
            _ => Start::Anywhere,
        };
        let node = self.push(Node::Unknown);
        self.named.insert(name, Operand::Quantity(node));
        let unknown = Unknown {
            name: name.clone(),
            place: equation.place.clone(),
            node,
            residual: node,
            start,
            root: None,
        };
        self.unknowns.insert(name, unknown);
        Ok(())
    }

    /// Adds the solving of the system that ends with `last`, if one does.
    pub(super) fn close_system(&mut self, last: &Equation, order: &Order) -> Result<()> {
        let ends = |members: &&Vec<&Equation>| members[members.len() - 1].name == last.name;
        let Some(members) = order.systems.iter().find(ends) else {
            return Ok(());
        };
        let unknowns: Vec<_> = members
            .iter()
            .filter_map(|member| self.unknowns.remove(member.name.as_str()))
            .collect();
        if unknowns.len() > MOST_UNKNOWNS {
            return Err(within(last)(error!(
                "{} unknowns depend on each other, and the limit is {MOST_UNKNOWNS}; eliminate some",
                unknowns.len()
            )));
        }
        let system = System::new(unknowns, &self.built.tape.nodes).map_err(within(last))?;
        self.push(Node::Solve(Box::new(system)));
        Ok(())
    }
}
