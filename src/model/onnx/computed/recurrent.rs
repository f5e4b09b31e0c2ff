//! RNN, GRU and LSTM with all their attributes. The symbols are those of ONNX's definitions.

use super::activation::Activation;
use super::{Function, Inputs, operator};
use crate::model::onnx::kernel::numbers;
use crate::model::onnx::nodes::{attribute, has_input, integer, real, text};
use ndarray::{Array1, Array2, Array3, Array4, ArrayView2, Axis, Ix2, Ix3, s};
use tract_onnx::pb::NodeProto;
use tract_onnx::tract_hir::internal::{Tensor, TractResult, bail, ensure};

// The slots of the inputs after X.
const WEIGHTS: usize = 1;
const RECURRENCE: usize = 2;
const BIASES: usize = 3;
const LENGTHS: usize = 4;
const FIRST_HIDDEN: usize = 5;
const FIRST_CELL: usize = 6;
const PEEPHOLES: usize = 7;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    Simple,
    Gru,
    Lstm,
}

impl Kind {
    fn of(node: &NodeProto) -> Self {
        match operator(node) {
            "GRU" => Self::Gru,
            "LSTM" => Self::Lstm,
            _ => Self::Simple,
        }
    }

    fn gates(self) -> usize {
        match self {
            Self::Simple => 1,
            Self::Gru => 3,
            Self::Lstm => 4,
        }
    }

    /// f, g and h.
    fn usual_activations(self) -> &'static [&'static str] {
        match self {
            Self::Simple => &["Tanh"],
            Self::Gru => &["Sigmoid", "Tanh"],
            Self::Lstm => &["Sigmoid", "Tanh", "Tanh"],
        }
    }
}

/// Whether a node has none of the settings that tract passes over or refuses.
pub fn is_usual(node: &NodeProto) -> bool {
    let usual = Kind::of(node).usual_activations().iter().cycle();
    let named = attribute(node, "activations").map_or(&[][..], |names| &names.strings);
    let is_off = |flag| integer(node, flag).unwrap_or(0) == 0;
    named.iter().zip(usual).all(|(a, b)| a == b.as_bytes())
        && text(node, "direction") != Some("reverse")
        && attribute(node, "clip").is_none()
        && is_off("input_forget")
        && is_off("layout")
        && !has_input(node, LENGTHS)
}

#[derive(Debug)]
struct Direction {
    is_reversed: bool,
    activations: Vec<Activation>,
}

#[derive(Debug)]
struct Layer {
    kind: Kind,
    directions: Vec<Direction>,
    /// The bound on the argument of a gate's activation.
    clip: f64,
    is_batch_first: bool,
    is_linear_before_reset: bool,
    couples_gates: bool,
}

/// One direction of a layer, with its weights. The gates lie side by side.
#[derive(Debug)]
struct Unit<'a> {
    layer: &'a Layer,
    activations: &'a [Activation],
    size: usize,
    weights: Array2<f64>,
    recurrence: Array2<f64>,
    /// Those of the weights, and then those of the recurrence.
    biases: Array1<f64>,
    peepholes: Array1<f64>,
}

/// A row for each sequence. Only an LSTM uses the cell.
#[derive(Debug)]
struct State {
    hidden: Array2<f64>,
    cell: Array2<f64>,
}

impl Unit<'_> {
    fn gate<'a>(&self, all: &'a Array2<f64>, number: usize) -> ArrayView2<'a, f64> {
        all.slice(s![.., number * self.size..(number + 1) * self.size])
    }

    /// Applies f, g or h, by its `number`.
    fn activate(&self, number: usize, arguments: Array2<f64>) -> Array2<f64> {
        let clip = self.layer.clip;
        arguments.mapv_into(|x| self.activations[number].apply(x.clamp(-clip, clip)))
    }

    fn step(&self, x: ArrayView2<f64>, state: &State) -> State {
        let (of_weights, of_recurrence) =
            self.biases.view().split_at(Axis(0), self.weights.nrows());
        let fed = x.dot(&self.weights.t()) + of_weights;
        let recurred = state.hidden.dot(&self.recurrence.t()) + of_recurrence;
        let hidden = match self.layer.kind {
            Kind::Simple => self.activate(0, fed + recurred),
            Kind::Gru => self.gru(&fed, &recurred, &state.hidden),
            Kind::Lstm => return self.lstm(&(fed + recurred), &state.cell),
        };
        State {
            hidden,
            cell: state.cell.clone(),
        }
    }

    /// The gates are z (update), r (reset) and h (the candidate).
    fn gru(&self, fed: &Array2<f64>, recurred: &Array2<f64>, hidden: &Array2<f64>) -> Array2<f64> {
        let update = self.activate(0, &self.gate(fed, 0) + &self.gate(recurred, 0));
        let reset = self.activate(0, &self.gate(fed, 1) + &self.gate(recurred, 1));
        let remembered = if self.layer.is_linear_before_reset {
            reset * self.gate(recurred, 2)
        } else {
            let weights = self.recurrence.slice(s![2 * self.size.., ..]);
            let biases = self.biases.slice(s![5 * self.size..]);
            (reset * hidden).dot(&weights.t()) + biases
        };
        let candidate = self.activate(1, remembered + self.gate(fed, 2));
        (1.0 - &update) * candidate + update * hidden
    }

    /// The gates are i (input), o (output), f (forget) and c (the candidate).
    fn lstm(&self, sums: &Array2<f64>, cell: &Array2<f64>) -> State {
        let opening = |number: usize, cell: &Array2<f64>| {
            let places = number * self.size..(number + 1) * self.size;
            let peephole = self.peepholes.slice(s![places]);
            self.activate(0, cell * &peephole + self.gate(sums, number))
        };
        let input = opening(0, cell);
        let forget = if self.layer.couples_gates {
            1.0 - &input
        } else {
            opening(2, cell)
        };
        let cell = forget * cell + input * self.activate(1, self.gate(sums, 3).to_owned());
        // onnxruntime does not clip the cell.
        let hidden = opening(1, &cell) * cell.mapv(|c| self.activations[2].apply(c));
        State { hidden, cell }
    }
}

impl Layer {
    fn unit<'a>(&'a self, inputs: &Inputs, side: usize, width: usize) -> TractResult<Unit<'a>> {
        let own = |slot| -> TractResult<_> {
            let all = inputs.array(slot)?;
            ensure!(
                all.shape().first() == Some(&self.directions.len()),
                "the weights do not fit the `direction`"
            );
            Ok(all.index_axis_move(Axis(0), side))
        };
        let list = |slot, length| -> TractResult<Array1<f64>> {
            match inputs.tensor(slot) {
                Ok(_) => Ok(own(slot)?.into_shape_with_order(length)?),
                Err(_) => Ok(Array1::zeros(length)),
            }
        };
        let weights = own(WEIGHTS)?.into_dimensionality::<Ix2>()?;
        let recurrence = own(RECURRENCE)?.into_dimensionality::<Ix2>()?;
        let size = recurrence.ncols();
        let units = self.kind.gates() * size;
        ensure!(
            weights.dim() == (units, width) && recurrence.nrows() == units,
            "the weights do not fit the input"
        );
        Ok(Unit {
            layer: self,
            activations: &self.directions[side].activations,
            size,
            weights,
            recurrence,
            biases: list(BIASES, 2 * units)?,
            peepholes: list(PEEPHOLES, 3 * size)?,
        })
    }

    /// Changes between the layer's layout and the one with the batch on the second axis.
    fn swapped(&self, mut values: Array3<f64>) -> Array3<f64> {
        if self.is_batch_first {
            values.swap_axes(0, 1);
        }
        values
    }

    fn apply(&self, inputs: &Inputs) -> TractResult<Vec<Tensor>> {
        let x = self.swapped(inputs.array(0)?.into_dimensionality::<Ix3>()?);
        let (steps, rows, width) = x.dim();
        let sides = self.directions.len();
        let size = self.unit(inputs, 0, width)?.size;
        let first = |slot| match inputs.optional(slot)? {
            Some(given) => TractResult::Ok(self.swapped(given.into_dimensionality()?)),
            None => Ok(Array3::zeros((sides, rows, size))),
        };
        let mut hidden = first(FIRST_HIDDEN)?;
        let mut cell = first(FIRST_CELL)?;
        let lengths = inputs.integers(LENGTHS)?;
        ensure!(
            [hidden.dim(), cell.dim()] == [(sides, rows, size); 2]
                && [0, rows].contains(&lengths.len()),
            "the first state or `sequence_lens` does not fit the input"
        );
        let mut every = Array4::zeros((steps, sides, rows, size));
        for (side, direction) in self.directions.iter().enumerate() {
            let unit = self.unit(inputs, side, width)?;
            let mut state = State {
                hidden: hidden.index_axis(Axis(0), side).to_owned(),
                cell: cell.index_axis(Axis(0), side).to_owned(),
            };
            for turn in 0..steps {
                let time = if direction.is_reversed {
                    steps - 1 - turn
                } else {
                    turn
                };
                let next = unit.step(x.index_axis(Axis(0), time), &state);
                let is_running = |row: &usize| lengths.get(*row).is_none_or(|&n| (time as i64) < n);
                for row in (0..rows).filter(is_running) {
                    let output = next.hidden.row(row);
                    every.slice_mut(s![time, side, row, ..]).assign(&output);
                    state.hidden.row_mut(row).assign(&output);
                    state.cell.row_mut(row).assign(&next.cell.row(row));
                }
            }
            hidden.index_axis_mut(Axis(0), side).assign(&state.hidden);
            cell.index_axis_mut(Axis(0), side).assign(&state.cell);
        }
        if self.is_batch_first {
            every = every.permuted_axes([2, 0, 1, 3]);
        }
        let last = [hidden, cell].map(|state| self.swapped(state).into_dyn());
        let outputs = std::iter::once(every.into_dyn()).chain(last);
        outputs.map(|output| inputs.typed_like(0, output)).collect()
    }
}

/// The functions that have an α or a β take the listed ones in turn.
fn activations(node: &NodeProto, sides: usize) -> TractResult<Vec<Activation>> {
    let usual = Kind::of(node).usual_activations().repeat(sides);
    let mut names = node
        .get_attr_opt_vec("activations")?
        .unwrap_or(usual.clone());
    if Kind::of(node) == Kind::Simple {
        // RNN's default lists two, whatever the direction.
        names.truncate(sides);
    }
    ensure!(
        names.len() == usual.len(),
        "`activations` must list {}",
        usual.len()
    );
    let mut alphas = numbers(node, "activation_alpha").into_iter();
    let mut betas = numbers(node, "activation_beta").into_iter();
    let read = |name| {
        let mut activation = Activation::named(name)?;
        activation.alpha = activation.alpha.map(|usual| alphas.next().unwrap_or(usual));
        activation.beta = activation.beta.map(|usual| betas.next().unwrap_or(usual));
        Ok(activation)
    };
    names.into_iter().map(read).collect()
}

pub fn read(node: &NodeProto, _opset: i64) -> TractResult<Function> {
    let reversals: &[bool] = match text(node, "direction").unwrap_or("forward") {
        "forward" => &[false],
        "reverse" => &[true],
        "bidirectional" => &[false, true],
        other => bail!("the `direction` {other} is not known"),
    };
    let all = activations(node, reversals.len())?;
    let sides = all.chunks(all.len() / reversals.len()).zip(reversals);
    let directions = sides.map(|(own, &is_reversed)| Direction {
        is_reversed,
        activations: own.to_vec(),
    });
    let is_set = |flag| integer(node, flag).unwrap_or(0) != 0;
    let layer = Layer {
        kind: Kind::of(node),
        directions: directions.collect(),
        clip: real(node, "clip").unwrap_or(f64::INFINITY),
        is_batch_first: is_set("layout"),
        is_linear_before_reset: is_set("linear_before_reset"),
        couples_gates: is_set("input_forget"),
    };
    ensure!(layer.clip > 0.0, "`clip` must be positive");
    Ok(Box::new(move |inputs| layer.apply(inputs)))
}
