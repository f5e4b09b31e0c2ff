//! What a model makes of the calibration rows.

use crate::Result;
use crate::audit::{InputColumn, Instances};
use crate::error::{ErrorKind, counted, error};
use crate::learn::Dataset;
use crate::model::{Model, own_deviations, predict};
use crate::quantity::time::Time;

pub fn instances(model: &dyn Model, data: &Dataset) -> Result<Instances> {
    let predictions = predict(model, data.inputs.view())?;
    require_of_every_row(
        data,
        |row| predictions[row].is_finite(),
        "the model returns NaN or infinity",
        "remove rows outside its domain, or mend the model",
    )?;
    let model_sds = own_deviations(model, data.inputs.view())?.unwrap_or_default();
    require_of_every_row(
        data,
        |row| {
            model_sds
                .get(row)
                .is_none_or(|&sd| sd >= 0.0 && sd.is_finite())
        },
        "the model's own standard deviation is negative or has no value",
        "give a standard deviation, and not its logarithm",
    )?;
    let column = |(position, name): (usize, &String)| InputColumn {
        name: name.clone(),
        position,
        values: data.inputs.column(position).to_vec(),
        categories: data.categories.of(position).to_vec(),
    };
    // An input that is the prediction or its standard deviation says nothing more.
    let is_new = |input: &InputColumn| input.values != predictions && input.values != model_sds;
    let of_reference = data.noise.iter().find(|noise| noise.of == data.measurand);
    Ok(Instances {
        references: data.references.clone(),
        u_references: data.u_references.clone(),
        groups: data.groups.clone(),
        inputs: data
            .names
            .iter()
            .enumerate()
            .map(column)
            .filter(is_new)
            .collect(),
        prediction_noise: prediction_noise(model, data)?,
        reference_noise: of_reference.map_or(Vec::new(), |noise| noise.sizes.clone()),
        times: data.times.clone(),
        lines: match data.time {
            Time::Unordered => Vec::new(),
            _ => data.lines.clone(),
        },
        predictions,
        model_sds,
    })
}

/// The standard deviation that the inputs' noise gives each prediction, by central differences
/// over that noise (JCGM 100, 5.1.3, note 2). Empty where no input has any.
fn prediction_noise(model: &dyn Model, data: &Dataset) -> Result<Vec<f64>> {
    let mut total = Vec::new();
    for noise in &data.noise {
        let Some(input) = data.names.iter().position(|name| *name == noise.of) else {
            continue;
        };
        let moved = |direction: f64| {
            let mut rows = data.inputs.clone();
            rows.column_mut(input)
                .scaled_add(direction, &ndarray::aview1(&noise.sizes));
            predict(model, rows.view())
        };
        let raised = moved(1.0)?;
        let lowered = moved(-1.0)?;
        total.resize(data.len(), 0.0f64);
        for ((sum, high), low) in total.iter_mut().zip(raised).zip(lowered) {
            *sum = sum.hypot((high - low) / 2.0);
        }
    }
    require_of_every_row(
        data,
        |row| total.get(row).is_none_or(|size| size.is_finite()),
        "the model has no value within the stated noise of the inputs",
        "check `noise`, or remove rows at the edge of the model's domain",
    )?;
    Ok(total)
}

fn require_of_every_row(
    data: &Dataset,
    holds: impl Fn(usize) -> bool,
    fault: &str,
    remedy: &str,
) -> Result<()> {
    let failing: Vec<_> = (0..data.len()).filter(|&row| !holds(row)).collect();
    let Some(&first) = failing.first() else {
        return Ok(());
    };
    let count = counted(failing.len(), "row");
    let error = error!("{fault} here, and for {count} in all; {remedy}");
    Err(error.at(data.place(first)).of_kind(ErrorKind::Model))
}
