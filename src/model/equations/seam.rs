//! `atan2` jumps by a turn at ±180°. Draws on both sides of that seam must not be averaged.

use super::functions::Binary;
use super::tape::{Node, Tape};
use crate::Result;

/// Functions whose use shows that equations rely on an angle's lying within ±180°.
const FOLDING: [&str; 5] = ["abs", "sign", "floor", "ceil", "round"];

impl Node {
    /// Whether it tests or folds its operands.
    fn folds(&self) -> bool {
        use Binary::{Add, Atan2, Atan2Near, Divide, Multiply, Subtract};
        match self {
            Self::Unary(function, _) => FOLDING.contains(&function.name),
            Self::Binary(operator, ..) => !matches!(
                operator,
                Add | Subtract | Multiply | Divide | Atan2 | Atan2Near(_)
            ),
            _ => false,
        }
    }

    /// Whether a whole turn of its operand changes nothing.
    fn is_periodic(&self) -> bool {
        matches!(self, Self::Unary(function, _) if ["sin", "cos", "tan"].contains(&function.name))
    }
}

impl Tape {
    /// Moves the seam of each `atan2` opposite to its value at the estimates.
    pub fn move_seams(&mut self, estimates: &[f64]) -> Result<()> {
        let is_angle = |node: &Node| matches!(node, Node::Binary(Binary::Atan2, ..));
        if !self.nodes.iter().any(is_angle) {
            return Ok(());
        }
        let values = self.values_at(estimates)?;
        let mut is_folded = vec![false; self.nodes.len()];
        for (i, node) in self.nodes.iter_mut().enumerate().rev() {
            if node.folds() || (is_folded[i] && !node.is_periodic()) {
                for operand in node.operands() {
                    is_folded[operand] = true;
                }
            }
            if let Node::Binary(operator @ Binary::Atan2, ..) = node
                && !is_folded[i]
                && values[i].is_finite()
            {
                *operator = Binary::Atan2Near(values[i]);
            }
        }
        Ok(())
    }
}
