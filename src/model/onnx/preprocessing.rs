//! The operators that scale, impute or encode values.

use super::kernel::{Kernel, numbers};
use tract_onnx::pb::NodeProto;
use tract_onnx::tract_hir::internal::{TractResult, bail, ensure};

/// Applies `function` to each value, with its column's entry of `parameters`, or their only one.
fn by_value<P: Copy + Send + Sync + 'static>(
    parameters: Vec<P>,
    keeps_type: bool,
    function: impl Fn(f64, P, bool) -> f64 + Send + Sync + 'static,
) -> Kernel {
    let accepts = if parameters.len() == 1 {
        1..=usize::MAX
    } else {
        parameters.len()..=parameters.len()
    };
    let apply = move |row: &[f64], is_single: bool, output: &mut [f64]| {
        let columns = row.iter().zip(parameters.iter().cycle());
        for (y, (&x, &parameter)) in output.iter_mut().zip(columns) {
            *y = function(x, parameter, is_single);
        }
    };
    Kernel {
        accepts,
        width: None,
        adds_axis: false,
        keeps_type,
        takes_batch: false,
        function: Box::new(apply),
    }
}

pub fn scaler(node: &NodeProto) -> TractResult<Kernel> {
    let offsets = numbers(node, "offset");
    let scales = numbers(node, "scale");
    ensure!(
        offsets.len() == scales.len(),
        "the offsets and scales differ in number"
    );
    // The difference is rounded as onnxruntime rounds it, for the sake of trees that follow.
    let scale = |x: f64, (offset, scale): (f64, f64), is_single| {
        let difference = x - offset;
        if is_single {
            scale * f64::from(difference as f32)
        } else {
            scale * difference
        }
    };
    Ok(by_value(
        offsets.into_iter().zip(scales).collect(),
        false,
        scale,
    ))
}

pub fn imputer(node: &NodeProto) -> TractResult<Kernel> {
    let whole: Vec<i64> = node
        .get_attr_opt_vec("imputed_value_int64s")?
        .unwrap_or_default();
    let imputed;
    let missing;
    if whole.is_empty() {
        imputed = numbers(node, "imputed_value_floats");
        missing = node
            .get_attr_opt::<f32>("replaced_value_float")?
            .map_or(0.0, f64::from);
    } else {
        imputed = whole.iter().map(|&n| n as f64).collect();
        missing = node
            .get_attr_opt::<i64>("replaced_value_int64")?
            .unwrap_or(0) as f64;
    }
    Ok(by_value(imputed, true, move |x, imputed, _| {
        if x == missing || x.is_nan() && missing.is_nan() {
            imputed
        } else {
            x
        }
    }))
}

pub fn binariser(node: &NodeProto) -> TractResult<Kernel> {
    let threshold = f64::from(node.get_attr_opt::<f32>("threshold")?.unwrap_or(0.0));
    Ok(by_value(vec![threshold], true, |x, threshold, _| {
        if x.is_nan() {
            x
        } else {
            f64::from(x > threshold)
        }
    }))
}

/// A row whose norm is 0 stays as it is.
pub fn normaliser(node: &NodeProto) -> TractResult<Kernel> {
    let norm: fn(&[f64]) -> f64 = match node.get_attr_opt("norm")?.unwrap_or("MAX") {
        // ONNX takes the largest value, where scikit-learn takes the largest magnitude.
        "MAX" => |row| row.iter().copied().fold(f64::NEG_INFINITY, f64::max),
        "L1" => |row| row.iter().map(|x| x.abs()).sum(),
        "L2" => |row| row.iter().map(|x| x * x).sum::<f64>().sqrt(),
        other => bail!("the norm {other} is not known"),
    };
    let normalise = move |row: &[f64], output: &mut [f64]| {
        let norm = norm(row);
        for (y, &x) in output.iter_mut().zip(row) {
            *y = if norm == 0.0 { x } else { x / norm };
        }
    };
    Ok(Kernel {
        width: None,
        ..Kernel::of_width(1..=usize::MAX, 0, normalise)
    })
}

pub fn one_hot(node: &NodeProto) -> TractResult<Kernel> {
    let categories: Vec<i64> = node.get_attr_opt_vec("cats_int64s")?.unwrap_or_default();
    ensure!(
        !categories.is_empty(),
        "only whole numbers are supported as categories"
    );
    let for_unknown = if node.get_attr_opt::<i64>("zeros")? == Some(0) {
        f64::NAN
    } else {
        0.0
    };
    let width = categories.len();
    let encode = move |value: &[f64], output: &mut [f64]| {
        let value = value[0] as i64;
        match categories.iter().position(|&category| category == value) {
            Some(at) => output[at] = 1.0,
            None => output.fill(for_unknown),
        }
    };
    Ok(Kernel {
        adds_axis: true,
        ..Kernel::of_width(1..=1, width, encode)
    })
}
