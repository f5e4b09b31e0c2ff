//! Where a row lies among others, when some of its inputs are categories or missing.

use crate::quantity::Categories;
use crate::quantity::matrix::Whitening;
use crate::quantity::statistics::mean;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, aview1};

/// What each category that differs adds to a squared distance. Two equally common categories are
/// two standard deviations of their indicator apart.
const SQUARED_GAP_OF_CATEGORIES: f64 = 4.0;

#[derive(Debug)]
pub struct Position {
    /// The whitened quantities. A missing one has the value that the others make likeliest.
    pub point: Array1<f64>,
    /// Orthonormal directions in which the missing quantities could move the point.
    free: Vec<Array1<f64>>,
    /// For each input with categories; none where it is missing or unseen.
    pub categories: Vec<Option<usize>>,
}

impl Position {
    /// `whitening` is that of the quantities among `values`.
    pub fn of(values: &[f64], categories: &Categories, whitening: &Whitening) -> Self {
        let quantities = (0..values.len()).filter(|&input| !categories.has(input));
        let mut quantities: Vec<_> = quantities.map(|input| values[input]).collect();
        let mut free = Vec::new();
        for (variable, value) in quantities.iter_mut().enumerate() {
            if value.is_nan() {
                *value = whitening.centre(variable);
                let direction = without(whitening.direction(variable).to_owned(), &free);
                let length = direction.dot(&direction).sqrt();
                free.extend((length > 0.0).then(|| direction / length));
            }
        }
        let whitened = whitening.apply(aview1(&quantities).insert_axis(Axis(0)));
        let place = |input| categories.place(input, values[input]);
        Self {
            point: without(whitened.remove_axis(Axis(0)), &free),
            categories: categories.inputs().map(place).collect(),
            free,
        }
    }

    /// The squared Mahalanobis distance over the inputs that this row has.
    pub fn squared_distance(&self, point: ArrayView1<f64>, categories: &[Option<usize>]) -> f64 {
        let pairs = point.iter().zip(&self.point);
        let whole: f64 = pairs.map(|(a, b)| (a - b) * (a - b)).sum();
        let along_free = self.free.iter().map(|free| free.dot(&point).powi(2));
        let pairs = self.categories.iter().zip(categories);
        let differing = pairs.filter(|(own, other)| own.is_some() && own != other);
        (whole - along_free.sum::<f64>()).max(0.0)
            + SQUARED_GAP_OF_CATEGORIES * differing.count() as f64
    }
}

/// What is left of `vector` beside some orthonormal directions.
fn without(mut vector: Array1<f64>, directions: &[Array1<f64>]) -> Array1<f64> {
    for direction in directions {
        let along = vector.dot(direction);
        vector.scaled_add(-along, direction);
    }
    vector
}

/// The rows with each missing value replaced by the mean of its column.
pub fn filled_with_means(rows: ArrayView2<f64>) -> Array2<f64> {
    let mut filled = rows.to_owned();
    for mut column in filled.columns_mut() {
        let given: Vec<_> = column.iter().copied().filter(|x| !x.is_nan()).collect();
        let filler = if given.is_empty() { 0.0 } else { mean(&given) };
        column.mapv_inplace(|x| if x.is_nan() { filler } else { x });
    }
    filled
}
