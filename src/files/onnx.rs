//! ONNX files, and the side files that hold their weights.

use super::store::Files;
use crate::Result;
use crate::error::{bail, excerpt};
use crate::model::{Model, OutputTensor};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

/// The largest graph or file of weights, in MiB.
pub const LARGEST: u64 = 1024;

/// Gives the content of the side file with this name.
type SideFile<'a> = &'a mut dyn FnMut(&str) -> Result<Vec<u8>>;

#[derive(Debug)]
pub struct OnnxImport {
    pub model: Arc<dyn Model>,
    pub tensors: Vec<OutputTensor>,
    pub warnings: Vec<String>,
}

impl OnnxImport {
    /// The columns of the output with this name, which is that of one value or of a tensor.
    pub fn columns(&self, name: &str) -> Option<Range<usize>> {
        let value = self.model.outputs().iter().position(|own| own == name);
        let tensor = self.tensors.iter().find(|tensor| tensor.name == name);
        let of_value = value.map(|column| column..column + 1);
        of_value.or(tensor.map(|tensor| tensor.columns.clone()))
    }
}

#[cfg(feature = "onnx")]
pub fn decode(bytes: &[u8], inputs: Option<&[String]>, side_file: SideFile) -> Result<OnnxImport> {
    let mut model = crate::model::Onnx::load(bytes, inputs, side_file)?;
    Ok(OnnxImport {
        warnings: std::mem::take(&mut model.warnings),
        tensors: std::mem::take(&mut model.tensors),
        model: Arc::new(model),
    })
}

#[cfg(not(feature = "onnx"))]
pub fn decode(
    _bytes: &[u8],
    _inputs: Option<&[String]>,
    _side_file: SideFile,
) -> Result<OnnxImport> {
    bail!("this build of mlgum has no ONNX support; build it with the feature `onnx`")
}

/// The number of values that the model in the file `name` takes, and their names if it has any.
pub fn signature(files: &Files, name: &str) -> Result<(usize, Option<Vec<String>>)> {
    let bytes = files.bytes(name, LARGEST)?;
    let side_file = &mut |side: &str| weights(files, name, side);
    #[cfg(feature = "onnx")]
    let found = crate::model::Onnx::signature(&bytes, side_file);
    #[cfg(not(feature = "onnx"))]
    let found = decode(&bytes, None, side_file).map(|_| (0, None));
    found.map_err(|e| e.at(files.shown(name)).of_kind(crate::ErrorKind::Model))
}

/// The side file `name` of a model. It must lie beside the model, which must not be able
/// to pull other files of its user's into a result.
pub fn weights(files: &Files, model: &str, name: &str) -> Result<Vec<u8>> {
    let beside = files.beside(model);
    let folder_of = |path: &Path| path.canonicalize().ok()?.parent().map(Path::to_path_buf);
    let is_elsewhere = folder_of(&beside.path(name))
        .is_some_and(|folder| Some(folder) != folder_of(&files.path(model)));
    if name.is_empty() || name.contains(['/', '\\']) || is_elsewhere {
        bail!(
            "the model wants its weights from `{}`, and only a file beside it is read; export it again, into one folder",
            excerpt(name)
        );
    }
    beside.bytes(name, LARGEST).map_err(|e| {
        e.during("the model keeps its weights in a side file, which must be copied with it")
    })
}
