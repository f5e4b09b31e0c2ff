//! `[model] lags`: the window of earlier rows that a model sees.

use crate::error::{counted, error, listed};
use crate::learn::Dataset;
use crate::quantity::window::{self, Window};
use crate::setting::{Count, Section, keys};
use crate::{ErrorKind, Result};

/// Every column of a window is one more input to draw and to judge.
const MOST_LAGS: usize = 1000;

/// Why a model with a window cannot be a budget's.
pub const NOT_IN_A_BUDGET: &str = "a model with `lags` needs a window of readings, and a budget has \
    one of each input; state the measurement in `mlgum audit`, or give `mlgum measure` a table";

keys! {
    pub KEYS:
    /// The earlier rows of its inputs that the model sees
    pub LAGS: usize = "lags", Count::between(0, MOST_LAGS), default 0;
}

/// The inputs of a model whose own are `columns`.
pub fn inputs_of(columns: &[String], lags: usize, section: &Section) -> Result<Vec<String>> {
    if lags == 0 {
        return Ok(columns.to_vec());
    }
    let inputs = window::inputs_of(columns, lags).ok_or_else(|| {
        section.error(format!(
            "with `lags`, the model's inputs must be the columns of a window and no others, the \
             oldest row first, as in `x[-1]`, `z[-1]`, `x`, `z`; they are {}",
            listed(columns)
        ))
    })?;
    Ok(inputs.to_vec())
}

/// Forms the windows of a study's tables. The first table sets the step for all.
#[derive(Debug, Default)]
pub struct Windows {
    pub lags: usize,
    /// Known beforehand for a saved model.
    pub window: Option<Window>,
    /// The rows without a full window so far.
    pub rows_left_out: usize,
}

impl Windows {
    /// `group` is the table's column of groups.
    pub fn form(
        &mut self,
        data: Dataset,
        group: Option<&str>,
        warnings: &mut Vec<String>,
    ) -> Result<Dataset> {
        if self.lags == 0 {
            return Ok(data);
        }
        let of_table = |fault: crate::Error| fault.at(&data.origin).of_kind(ErrorKind::Data);
        let window = self.window_of(&data, group).map_err(of_table)?;
        let windowed = data.windowed(&window).map_err(of_table)?;
        if windowed.len() == 0 {
            return Err(of_table(error!(
                "no row has its window of {}; lower `lags`, or check `time` and `group`",
                window.describe()
            )));
        }
        let left_out = data.len() - windowed.len();
        warnings.push(format!(
            "{}: {left_out} of {} left out for want of {}",
            data.origin,
            counted(data.len(), "row"),
            window.describe()
        ));
        self.rows_left_out += left_out;
        self.window = Some(window);
        Ok(windowed)
    }

    fn window_of(&self, data: &Dataset, group: Option<&str>) -> Result<Window> {
        let Some(scale) = data.time.columns().map(|time| time.scale) else {
            return Err(error!(
                "`lags` needs the order of the rows; beside `data`, name their `time`, or write \
                 `time = \"row\"`"
            ));
        };
        let is_earlier = |name: &&String| {
            let mut lagged = window::columns(std::slice::from_ref(name), self.lags);
            lagged.pop();
            lagged
                .iter()
                .any(|own| data.names.contains(own) || *own == data.measurand)
        };
        if let Some(name) = data.names.iter().find(is_earlier) {
            return Err(error!(
                "a column is named like an earlier reading of `{name}`; rename it"
            ));
        }
        let step = match &self.window {
            Some(known) if known.scale == scale => known.step,
            Some(known) => {
                return Err(error!(
                    "the model's window has steps of {}, and this table's `time` is of another \
                     kind; give every table the same kind",
                    known.scale.duration(known.step)
                ));
            }
            None => data.usual_step(scale).ok_or_else(|| {
                error!(
                    "no row is known to follow another, so `lags` has no step of time; check \
                     `time` and `group`, and remove rows that are left out"
                )
            })?,
        };
        let known_group = self.window.as_ref().and_then(|known| known.group.clone());
        Ok(Window {
            lags: self.lags,
            step,
            scale,
            group: group.map(String::from).or(known_group),
        })
    }
}
